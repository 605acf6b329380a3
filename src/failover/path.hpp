// The links that a probe's frames really take. A fault anywhere else would measure nothing, and pass for a
// perfect failover.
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
    /// PuntFilter for a while to the frames of one run, between the hosts of `pair`.
    Path(const lab::Lab& lab, Pair pair, std::uint32_t run, Duration time);

    /// Whether the hosts depend on the target, or on one direction of a link, for this traffic.
    bool crosses(Target target, Traffic traffic) const;
    bool crosses(lab::Relay relay, Traffic traffic) const { return taken_.contains({relay, traffic}); }

private:
    const topology::Topology& topology_;
    std::set<std::pair<lab::Relay, Traffic>> taken_;
};

} // namespace meshtree::failover
