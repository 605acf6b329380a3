// meshtree show: asks a running switch, and prints its answer as JSON or as a table.
#pragma once

#include <span>
#include <string>

namespace meshtree::cli {

int show(std::span<const std::string> args);

} // namespace meshtree::cli
