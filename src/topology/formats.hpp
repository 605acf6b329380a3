// The readers behind load(). Each takes decoded text, and throws std::runtime_error with the line and the
// cause. Names come back as the file has them: load() makes them unique and printable.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "topology/topology.hpp"

namespace meshtree::topology {

Topology read_edge_list(std::string_view text);
Topology read_dot(const std::string& text);
Topology read_gml(std::string text);
Topology read_graphml(std::string text);

/// Nothing if `name` is neither a paper's topology nor the name of a generator.
std::optional<Topology> built_in(std::string_view name);
std::string built_in_names();

/// Megabits a second from "10G", "2.5 Gb/s" or "100Mbps"; 0 from "".
std::uint32_t parse_speed(std::string_view text);

void check_size(std::size_t switches, std::size_t links);

std::string lower_case(std::string_view text);

} // namespace meshtree::topology
