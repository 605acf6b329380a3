// A switch at the far end of one port, or of two. It is the real protocol, and owns their hosts, so the
// switch under test learns of them as it would in a mesh: by VUMs, or from their frames.
#pragma once

#include <memory>
#include <span>

#include "bench/workload.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::bench {

class Neighbour {
public:
    /// `port` is the first of its links.
    Neighbour(SharedMemory& shared, PortId port, const Workload& workload, std::string_view protocol,
              Duration interval);

    /// Returns when it wants its next turn, frames apart.
    Instant step(Instant now);
    bool settled() const { return announced_ == to_announce_ && protocol_->settled(); }

private:
    HostKey nth_host(std::uint32_t nth) const;

    std::span<SharedPort> wires_; ///< At its own first ports. The one after them has the hosts.
    PortId port_;
    Workload workload_;
    std::unique_ptr<Protocol> protocol_;
    std::uint32_t to_announce_;
    std::uint32_t announced_ = 0;
    Effects effects_;
};

} // namespace meshtree::bench
