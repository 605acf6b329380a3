#include "cli/port.hpp"

#include <array>
#include <vector>

#include <fmt/core.h>

#include "cli/socket_option.hpp"
#include "common/command.hpp"

namespace meshtree::cli {
namespace {

using Args = std::span<const std::string>;

constexpr std::string_view reopen_summary = "Reopen ports that BPDU guard has shut";
constexpr std::string_view migration_summary = "Try RSTP again on ports that have fallen back to legacy STP";

int send(std::string_view command, std::string_view summary, Args args) {
    std::vector<std::string> ports;
    std::string socket;
    CommandLine line{fmt::format("meshtree port {}", command), "[PORT...] [--socket PATH]",
                     fmt::format("{}. A port is a name or a number; none means all.", summary)};
    line.positional("PORT", po::value(&ports), -1);
    add_socket_option(line, socket);
    if (line.parse(args)) {
        tell_daemon(socket, command, ports);
    }
    return 0;
}

constexpr std::array commands{
    Subcommand{"reopen", reopen_summary, [](Args args) { return send("reopen", reopen_summary, args); }},
    Subcommand{"restart-migration", migration_summary,
               [](Args args) { return send("restart-migration", migration_summary, args); }},
};

} // namespace

int port(Args args) {
    return dispatch("meshtree port", commands, args);
}

} // namespace meshtree::cli
