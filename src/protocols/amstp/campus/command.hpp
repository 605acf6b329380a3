// meshtree campus
#pragma once

#include <span>
#include <string>

namespace meshtree::sim {

int run_campus_command(std::span<const std::string> args);

} // namespace meshtree::sim
