// How scripts name switches, links and hosts, in both directions.
#pragma once

#include "sim/engine/network.hpp"

namespace meshtree::sim {

/// Splits a line at spaces. Double quotes keep a name with spaces in one piece, and `#` begins a comment.
std::vector<std::string> split_words(const std::string& line);
std::string quoted_word(const std::string& word);

/// "A B", or "A B 2" for the second of several links between the two.
std::string link_words(const topology::Topology& topology, std::size_t link);
/// For a sentence: "A-B", or "A-B (2)" for the second of several.
std::string link_name(const topology::Topology& topology, std::size_t link);
/// That of its link, if it has one.
std::string port_name(const Network& network, End end);

// These throw std::invalid_argument.
NodeIndex find_switch(const topology::Topology& topology, const std::string& name);
std::size_t find_link(const topology::Topology& topology, std::span<const std::string> words);
HostIndex find_host(const Network& network, const std::string& name);

} // namespace meshtree::sim
