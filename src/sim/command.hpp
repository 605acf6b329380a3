// `meshtree sim`.
#pragma once

#include <span>
#include <string>

namespace meshtree::sim {

int run(std::span<const std::string> args);

} // namespace meshtree::sim
