// `meshtree lab`: the command line over class Lab.
#pragma once

#include <span>
#include <string>

namespace meshtree::lab {

int run(std::span<const std::string> args);

} // namespace meshtree::lab
