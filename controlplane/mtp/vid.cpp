#include "mtp/vid.hpp"

#include <algorithm>

#include "base/mix.hpp"

namespace meshtree::mtp {

Vid::Vid(BridgeId root, std::vector<Hop> hops)
    : fingerprint_{mix(root.mac.number() << 16 | root.priority)}, rank_{root, 0}, hops_{std::move(hops)} {
    for (const Hop& hop : hops_) {
        rank_.cost += hop.cost;
        fingerprint_ = mix(fingerprint_ + (hop.link.from.number() << 16 | hop.link.epoch)) + hop.link.port;
    }
}

Vid Vid::extended(Hop hop) const {
    std::vector<Hop> hops;
    hops.reserve(hops_.size() + 1);
    hops.assign(hops_.begin(), hops_.end());
    hops.push_back(hop);
    return Vid{root(), std::move(hops)};
}

bool Vid::passes_through(Mac bridge) const {
    return root().mac == bridge ||
           std::ranges::any_of(hops_, [bridge](const Hop& hop) { return hop.link.from == bridge; });
}

} // namespace meshtree::mtp
