#include "pipelines/equal_cost.hpp"

#include <bit>

#include "features/flow_hash.hpp"

namespace meshtree::dataplane {

[[gnu::flatten]] void choose_paths(Burst& burst, FrameMask frames, const CompiledView& view,
                                   std::uint64_t flow_seed) {
    const std::uint32_t* const first_choice = view.first_choice.data();
    const Exit* const choices = view.choices.data();
    for (; frames != 0; frames &= frames - 1) {
        const std::size_t i = std::countr_zero(frames);
        const std::uint64_t flow = flow_hash(first_segment(burst.frames[i]), flow_seed);
        const std::uint32_t* const range = &first_choice[index(entry::location(burst.destinations.found[i]))];
        burst.exits[i] = choices[range[0] + (flow * (range[1] - range[0]) >> 32)];
    }
}

} // namespace meshtree::dataplane
