// One lookup in a PathTable for each frame of a burst, in its home bucket alone. All that the burst path
// wants to know is whether a path is fresh and where it leads, and 16 bits of an entry tell that.
#pragma once

#include <array>
#include <cstdint>

#include "fdb/path_table.hpp"

namespace meshtree::dataplane {

/// For each port, the low bits of an entry whose path leads there, is alive, and needs no renewing. For a
/// port that is left out, bits that no entry with that port has.
struct alignas(cache_line) FreshPaths : std::array<std::uint16_t, max_ports> {
    FreshPaths(const fastpath::View& view, PortSet ports) : array{} {
        for (const PortId port : PortSet::first(max_ports)) {
            const std::uint64_t word = PathEntry{}.with_path(view, port).word();
            (*this)[index(port)] = static_cast<std::uint16_t>(ports.contains(port) ? word : ~word);
        }
    }
};

struct PathLookups {
    /// A destination's path is fresh however long ago the host spoke. A source's must have no age at all.
    static constexpr std::uint64_t of_destination = 0xffff;
    static constexpr std::uint64_t of_source = PathEntry::path_bits;

    static constexpr std::size_t step = 8; ///< In frames, with any instruction set.

    void aim(const Layout& table, const Keys& __restrict split_keys, std::size_t size) {
        homes.find(table, split_keys, size);
        for (std::size_t i = 0; i < size; ++i) {
            keys[i] = PathTable::stored(split_keys[i].joined());
        }
    }

    /// For one step of frames. A key that is not at home finds 0, and one with any of the `wanted` bits that
    /// do not fit finds all ones.
    template <typename Vector>
    void search(Vector /*vector*/, std::size_t first, std::uint64_t wanted) {
        Vector::find_values(&homes[first], &keys[first], wanted, &found[first]);
    }

    Homes homes{};
    PerFrame<std::uint64_t> keys{};
    PerFrame<std::uint16_t> found{};
};

} // namespace meshtree::dataplane
