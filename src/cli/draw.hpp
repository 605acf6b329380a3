// meshtree draw: running switches and their links, as SVG.
#pragma once

#include <span>
#include <string>

namespace meshtree::cli {

int draw(std::span<const std::string> args);

} // namespace meshtree::cli
