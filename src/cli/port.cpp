#include "cli/port.hpp"

#include <array>
#include <vector>

#include <fmt/core.h>

#include "cli/operate.hpp"
#include "cli/socket_option.hpp"
#include "common/command.hpp"

namespace meshtree::cli {
namespace {

using Args = std::span<const std::string>;

struct Verb {
    enum class Takes : std::uint8_t { any_ports, some_ports, port_and_settings };

    std::string_view name;
    std::string_view command; ///< The daemon's.
    Takes takes;
    std::string_view summary;
    std::string_view detail;
};

using enum Verb::Takes;

constexpr std::string_view by_name = "A port is a name or a number.";
constexpr std::string_view or_all = "A port is a name or a number; none means all.";

constexpr std::array verbs{
    Verb{"add", "add-port", port_and_settings, "Add a port to a running switch",
         "It is spelt as for 'meshtreed --port', and the keys are those of a port's section."},
    Verb{"disable", "disable-port", some_ports, "Take ports out of use, and their links down", by_name},
    Verb{"enable", "enable-port", some_ports, "Put disabled ports back to use", by_name},
    Verb{"remove", "remove-port", some_ports, "Remove ports, and restore their interfaces", by_name},
    Verb{"reopen", "reopen", any_ports, "Reopen ports that BPDU guard has shut", or_all},
    Verb{"restart-migration", "restart-migration", any_ports,
         "Try RSTP again on ports that have fallen back to legacy STP", or_all},
    Verb{"set", "set-port", port_and_settings, "Change a port's cost, priority, VLANs or limits",
         "The keys are those of a port's section, as in 'cost=500'. The value 'default' unsets one."},
};

int send(const Verb& verb, Args args) {
    constexpr std::array synopses{"[PORT...]", "PORT...", "PORT [KEY=VALUE...]"};
    std::vector<std::string> ports;
    std::vector<std::string> settings;
    std::string socket;
    CommandLine line{fmt::format("meshtree port {}", verb.name),
                     fmt::format("{} [--socket PATH]", synopses.at(static_cast<std::size_t>(verb.takes))),
                     fmt::format("{}.\n{}", verb.summary, verb.detail)};
    auto* const names = po::value(&ports);
    line.positional("PORT", verb.takes == any_ports ? names : names->required(),
                    verb.takes == port_and_settings ? 1 : -1);
    if (verb.takes == port_and_settings) {
        line.positional("KEY=VALUE", po::value(&settings), -1);
    }
    add_socket_option(line, socket);
    if (line.parse(args)) {
        send_command(socket, verb.command, ports, settings);
    }
    return 0;
}

template <std::size_t... Each>
constexpr auto subcommands(std::index_sequence<Each...> /*places*/) {
    return std::array{Subcommand{verbs[Each].name, verbs[Each].summary,
                                 [](Args args) { return send(verbs[Each], args); }}...};
}

} // namespace

int port(Args args) {
    return dispatch("meshtree port", subcommands(std::make_index_sequence<verbs.size()>{}), args);
}

} // namespace meshtree::cli
