// AMSTP's view as its fast path wants it: one word for each location, with all that a frame needs to get
// there.
#pragma once

#include <cstdint>
#include <vector>

#include "meshtree/amstp_view.hpp"
#include "worker/compiled_view.hpp"

namespace meshtree::dataplane {

/// The address of the location's ABridge as a frame has it, and above that the exit.
class Hop {
public:
    static constexpr Hop to_abridge(HostKey abridge, Exit exit) { return Hop{abridge.bits(), exit}; }
    static constexpr Hop to_access_port(Exit exit) { return Hop{no_abridge, exit}; }

    constexpr Exit exit() const { return static_cast<Exit>(word_ >> exit_shift); }
    constexpr bool leads_to(HostKey abridge) const { return (word_ << 8 >> 8) == abridge.bits(); }
    /// Its first six bytes are those of an outer header.
    constexpr std::uint64_t word() const { return word_; }

private:
    static constexpr unsigned exit_shift = 56;
    static constexpr std::uint64_t no_abridge = std::uint64_t{1} << 48;

    constexpr Hop(std::uint64_t address, Exit exit) : word_{address | std::uint64_t{exit} << exit_shift} {}

    std::uint64_t word_;
};

struct AmstpHops final : CompiledView {
    explicit AmstpHops(const ForwardingView& view) : CompiledView{view}, trees{AmstpView::of(*this)} {
        hops.reserve(exits.size());
        for (std::size_t location = 0; location < exits.size(); ++location) {
            // An instance has one root port. Anything else is left to decide_amstp().
            const Exit exit = exits[location] == several_exits ? no_exit : exits[location];
            const HostKey abridge = trees.roots->at(static_cast<Location>(location));
            hops.push_back(abridge == HostKey{}
                               ? Hop::to_access_port(location < first_remote_location ? exit : no_exit)
                               : Hop::to_abridge(abridge, exit));
        }
    }

    const AmstpView& trees;
    std::vector<Hop> hops; ///< By location.
};

} // namespace meshtree::dataplane
