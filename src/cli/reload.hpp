// meshtree reload
#pragma once

#include <span>
#include <string>

namespace meshtree::cli {

int reload(std::span<const std::string> args);

} // namespace meshtree::cli
