// Calls lulls and passes on those of others, beside any protocol.
//
// No tree can move under a flood without some copy being lost or doubled, as frames have no header to say
// which tree they began on. So the tree moves while it is empty. A call is neither acknowledged nor relied
// on: a switch that misses it forwards as ever, and its hosts' frames take their chance.
#pragma once

#include <vector>

#include "guard/token_bucket.hpp"
#include "lull/call.hpp"
#include "meshtree/lull.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::lull {

class Keeper {
public:
    Keeper(Protocol& protocol, const BridgeConfig& config)
        : protocol_{protocol}, address_{config.mac}, next_number_{config.seed} {}

    /// False if there have been too many of late. `leaving` says that this switch is about to be drained.
    bool call(Instant now, Duration length, bool leaving, Effects& effects);
    /// For each protocol frame. Returns whether it was a call, which is not for the protocol.
    bool hear(Instant now, PortId port, ByteView frame, Effects& effects);
    /// Before each Protocol::advance(). Returns when to call again.
    Instant advance(Instant now);

    /// The latest, which may be long over.
    const Lull& lull() const { return lull_; }
    std::uint64_t kept() const { return kept_; }
    std::uint64_t refused() const { return refused_; }

private:
    bool keep(Instant now, Call call, Effects& effects);

    Protocol& protocol_;
    Mac address_;
    std::uint64_t next_number_;
    guard::TokenBucket allowance_;
    std::vector<std::uint64_t> recent_; // The numbers of calls, the newest last.
    PortSet partners_;                  // The neighbours that keep this lull too.
    Mac leaving_;
    Instant move_at_ = never; // When to tell the protocol,
    Instant rest_at_ = never; // and that it is over.
    Lull lull_;
    std::uint64_t kept_ = 0;
    std::uint64_t refused_ = 0;
};

} // namespace meshtree::lull
