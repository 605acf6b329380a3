// meshtree path: the way that a frame would take, from the switches' tables. Nothing is sent.
#pragma once

#include <span>
#include <string>

namespace meshtree::cli {

int path(std::span<const std::string> args);

} // namespace meshtree::cli
