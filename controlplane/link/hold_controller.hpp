// Requests holds and relays the requests of others, beside any protocol.
//
// No tree can move under a flood without some copy being lost or doubled, as frames have no header to say
// which tree they began on. So the tree moves while it is empty. A request is neither acknowledged nor relied
// on: a switch that misses it forwards as ever, and its hosts' frames take their chance.
#pragma once

#include <vector>

#include "link/hold_request.hpp"
#include "link/token_bucket.hpp"
#include "meshtree/hold.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::link {

class HoldController {
public:
    HoldController(Protocol& protocol, const BridgeConfig& config)
        : protocol_{protocol}, address_{config.mac}, next_number_{config.seed} {}

    /// False if there have been too many of late. `leaving` says that this switch is about to be drained.
    bool request(Instant now, Duration length, bool leaving, Effects& effects);
    /// For each protocol frame. Returns whether it was a request, which is not for the protocol.
    bool on_frame(Instant now, PortId port, ByteView frame, Effects& effects);
    /// Before each Protocol::advance().
    void advance(Instant now);
    /// After it. Requests the hold that the protocol wants, and prolongs one under which the tree has moved.
    /// Returns when the next turn is due.
    Instant follow(Instant now, Effects& effects);

    /// The latest, which may be long over.
    const Hold& hold() const { return hold_; }
    std::uint64_t started() const { return started_; }
    std::uint64_t refused() const { return refused_; }

private:
    bool begin(Instant now, HoldRequest request, Effects& effects);

    Protocol& protocol_;
    Mac address_;
    std::uint64_t next_number_;
    auth::TokenBucket allowance_;
    auth::TokenBucket brief_allowance_; // Apart, so that a flapping link leaves a drain its hold.
    PortSet tree_ports_;
    std::vector<std::uint64_t> recent_; // The numbers of requests, the newest last.
    PortSet partners_;                  // The neighbours that take part in this hold.
    Mac leaving_;
    Instant move_at_ = never; // When to tell the protocol,
    Instant rest_at_ = never; // and that it is over.
    Hold hold_;
    std::uint64_t started_ = 0;
    std::uint64_t refused_ = 0;
};

} // namespace meshtree::link
