// meshtree doctor
#pragma once

#include <span>
#include <string>

namespace meshtree::cli {

int doctor(std::span<const std::string> args);

} // namespace meshtree::cli
