// `meshtree capture`: the frames of a running switch's ports, as pcapng.
#pragma once

#include <span>
#include <string>

namespace meshtree::cli {

int capture(std::span<const std::string> args);

} // namespace meshtree::cli
