#include "pipelines/amstp/hops.hpp"

#include <algorithm>
#include <bit>

namespace meshtree::dataplane {
namespace {

std::size_t slots_for(std::size_t locations) {
    constexpr std::size_t least_slots = 256;
    constexpr std::size_t slots_per_abridge = 8;
    return std::bit_ceil(std::max(least_slots, slots_per_abridge * (locations - first_remote_location)));
}

} // namespace

AmstpHops::AmstpHops(const ForwardingView& view)
    : CompiledView{view}, trees{AmstpView::of(*this)}, by_location(exits.size(), hop::none),
      by_address(slots_for(exits.size()), hop::none),
      address_shift{static_cast<unsigned>(std::countl_zero(by_address.size() - 1))} {
    for (std::size_t location = 0; location < exits.size(); ++location) {
        const HostKey abridge = trees.roots->at(static_cast<Location>(location));
        // An instance has a root, and one root port. Anything else is left to decide_amstp().
        if (exits[location] == several_exits || (location >= first_remote_location && abridge == HostKey{})) {
            exits[location] = no_exit;
        }
        if (abridge != HostKey{}) {
            Hop& slot = by_address[slot_of(abridge, address_shift)];
            all_by_address &= slot == hop::none;
            slot = by_location[location] = hop::make(abridge, exits[location]);
        }
    }
}

} // namespace meshtree::dataplane
