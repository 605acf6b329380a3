// The links that a probe's frames really take, seen on the cables themselves and so the same for any
// protocol. A fault anywhere else would measure nothing, and pass for a perfect failover.
#pragma once

#include <set>
#include <utility>

#include "failover/aim.hpp"
#include "failover/frame.hpp"
#include "lab/cables.hpp"
#include "lab/lab.hpp"

namespace meshtree::failover {

class Path {
public:
    /// Listens for a while to the frames of one run.
    Path(const lab::Lab& lab, std::uint32_t run, Duration time);

    /// Whether the hosts depend on the target, or on one direction of a link, for this traffic.
    bool crosses(Target target, Traffic traffic) const;
    bool crosses(lab::Relay relay, Traffic traffic) const;

private:
    const topology::Topology& topology_;
    std::set<std::pair<lab::Relay, Stream>> seen_;
};

} // namespace meshtree::failover
