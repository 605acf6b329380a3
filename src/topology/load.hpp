// What a TOPOLOGY argument means, wherever one is taken. See docs/topologies.md.
#pragma once

#include <string>

#include "topology/topology.hpp"

namespace meshtree::topology {

/// A paper's topology, a generator such as "ring:5", or a file. Throws std::runtime_error with one line.
Topology load(const std::string& name_or_path);

/// A few lines on the above, for --help.
std::string help();

} // namespace meshtree::topology
