// The option that every command for a running switch has.
#pragma once

#include "common/command_line.hpp"
#include "common/management.hpp"

namespace meshtree::cli {

inline void add_socket_option(CommandLine& line, std::string& socket) {
    line.add()("socket", po::value(&socket)->value_name("PATH")->default_value(default_socket_path()),
               "the switch's management socket");
}

} // namespace meshtree::cli
