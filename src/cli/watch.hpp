// meshtree watch: a switch's rates and events, as they change.
#pragma once

#include <span>
#include <string>

namespace meshtree::cli {

int watch(std::span<const std::string> args);

} // namespace meshtree::cli
