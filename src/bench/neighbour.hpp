// A switch at the far end of one port. It is the real protocol, and owns that port's hosts, so the switch
// under test learns of them as it would in a mesh: by VUMs, or from their frames.
#pragma once

#include <memory>

#include "bench/traffic/shared_memory.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::bench {

class Neighbour {
public:
    Neighbour(SharedMemory& shared, PortId port, const Pattern& hosts, std::string_view protocol,
              Duration interval);

    /// Returns when it wants its next turn, frames apart.
    Instant step(Instant now);
    bool settled() const { return announced_ == to_announce_ && protocol_->settled(); }

private:
    SharedPort& wire_;
    PortId port_;
    Pattern hosts_;
    std::unique_ptr<Protocol> protocol_;
    std::uint32_t to_announce_;
    std::uint32_t announced_ = 0;
    Effects effects_;
};

} // namespace meshtree::bench
