// One lookup in the host table for each frame of a burst, in steps: find the homes, fetch them, search them.
// Each step is a short loop with no branch that depends on a frame, so hashing is vectorised and cache misses
// overlap.
//
// search() looks only where nearly all hosts are. The few keys that it misses are then searched one by one.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "fdb/host_table.hpp"
#include "runtime/vector.hpp"

namespace meshtree::dataplane {

struct Lookups {
    /// For one step of frames: in the home bucket, or if the table is `sparse` in its first two slots. Of two
    /// entries with the same upper half it may miss one. Returns the frames that it has missed, but for
    /// groups.
    template <typename Vector>
    FrameMask search(Vector /*vector*/, bool sparse, const Keys& __restrict keys, std::size_t first) {
        std::array<std::uint32_t, Vector::lanes> lowers;
        std::array<std::uint32_t, Vector::lanes> missed;
        sparse ? Vector::find_halves_in_two(&homes[first], &keys.upper[first], lowers.data())
               : Vector::find_halves(&homes[first], &keys.upper[first], lowers.data());
        std::uint32_t* __restrict const results = &found[first];
#pragma GCC unroll 1 // Or it is unrolled before it can be vectorised.
        for (std::size_t lane = 0; lane < Vector::lanes; ++lane) {
            const SplitKey key = keys[first + lane];
            const std::uint32_t result = results[lane] = lowers[lane] ^ entry::lower_tag(key);
            missed[lane] = ~ones_if(result / std::uint32_t{entry::in_use} == 0) & ~(key.lower << 31);
        }
        return FrameMask{Vector::signs(missed.data())} << first;
    }

    void prefetch_spares(const HostTable& table, FrameMask frames) const {
        for (; frames != 0; frames &= frames - 1) {
            table.prefetch_spare(homes.bucket(std::countr_zero(frames)));
        }
    }

    void search_each(const HostTable& table, const Keys& keys, FrameMask frames) {
        for (; frames != 0; frames &= frames - 1) {
            const int i = std::countr_zero(frames);
            const std::uint64_t word = table.entry_at({&homes.bucket(i), entry::tag(keys[i])});
            found[i] = static_cast<std::uint32_t>(word) ^ entry::lower_tag(keys[i]);
        }
    }

    Homes homes{};
    /// The age and location of the key's entry, which make a number less than entry::in_use, or else a larger
    /// number.
    PerFrame<std::uint32_t> found{};
};

} // namespace meshtree::dataplane
