// meshtree port: changes the ports of a running switch. Its commands print nothing when they succeed.
#pragma once

#include <span>
#include <string>

namespace meshtree::cli {

int port(std::span<const std::string> args);

} // namespace meshtree::cli
