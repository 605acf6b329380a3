#include "mtp/vid.hpp"

#include <algorithm>

#include "mix.hpp"

namespace meshtree::mtp {

LinkCost link_cost(std::uint32_t megabits) {
    return static_cast<LinkCost>(std::clamp(800'000U / (megabits == 0 ? 10'000U : megabits), 1U, 0xffffU));
}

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
