// Switches and the cables between them: the one input that the lab and the simulator share. Parallel links,
// self-loops and islands are all ordinary.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace meshtree::topology {

inline constexpr std::size_t max_switches = 100'000;
inline constexpr std::size_t max_links = 1'000'000;
inline constexpr std::size_t max_file_bytes = std::size_t{16} << 20;

struct Link {
    std::size_t a = 0; ///< An index into Topology::switches.
    std::size_t b = 0;
    std::uint32_t megabits = 0; ///< Per second; 0 where it was not given.

    bool operator==(const Link&) const = default;
};

struct Topology {
    std::string name;
    std::vector<std::string> switches; ///< Unique and printable. The first is root.
    std::vector<Link> links;

    bool operator==(const Topology&) const = default;
};

/// For each switch, the lowest index among the switches that it can reach.
std::vector<std::size_t> islands(const Topology& topology);

} // namespace meshtree::topology
