#include "daemon/management/commands.hpp"

#include <array>
#include <stdexcept>

#include <fmt/format.h>

#include "daemon/config/edits.hpp"

namespace meshtree::daemon {
namespace {

PortSet named_ports(const Options& options, const Request& request) {
    if (request.ports.empty()) {
        throw std::invalid_argument{"no port is named; 'meshtree show ports' lists names and numbers"};
    }
    PortSet ports;
    for (const std::string& name : request.ports) {
        ports.add(port_called(options, name));
    }
    return ports;
}

void set_ports(Options& options, const Request& request, const std::vector<std::string>& settings) {
    for (const PortId port : named_ports(options, request)) {
        set_port(options, port, settings);
    }
}

Duration hold_in(const Request& request) {
    constexpr std::chrono::microseconds unit{1};
    const char* key = request.number("hold_us") ? "hold_us" : "lull_us";
    return unit * request.number(key, Hold::longest / unit).value_or(Hold::usual / unit);
}

struct ProtocolCommand {
    std::string_view name;
    Command::Kind kind;
};

constexpr std::array protocol_commands{
    ProtocolCommand{"flush", Command::Kind::flush_hosts},
    ProtocolCommand{"reopen", Command::Kind::clear_guard},
    ProtocolCommand{"restart-migration", Command::Kind::restart_migration}};

struct Edit {
    std::string_view name;
    void (*apply)(Options& options, const Request& request);
};

constexpr std::array edits{
    Edit{"add-port",
         [](Options& options, const Request& request) {
             for (const std::string& spelling : request.ports) {
                 add_port(options, spelling);
             }
             set_ports(options, request, request.texts("settings"));
         }},
    Edit{"remove-port",
         [](Options& options, const Request& request) {
             for (const PortId port : named_ports(options, request)) {
                 remove_port(options, port);
             }
         }},
    Edit{"disable-port",
         [](Options& options, const Request& request) { set_ports(options, request, {"disabled=yes"}); }},
    Edit{"enable-port",
         [](Options& options, const Request& request) { set_ports(options, request, {"disabled=default"}); }},
    Edit{"set-port", [](Options& options,
                        const Request& request) { set_ports(options, request, request.texts("settings")); }},
    Edit{"set",
         [](Options& options, const Request& request) { set_switch(options, request.texts("settings")); }},
};

Response give(const ProtocolCommand& command, PortSet ports, ControlCore& core) {
    core.command({command.kind, ports});
    std::vector<unsigned> numbers;
    for (const PortId port : ports) {
        numbers.push_back(port_number(port));
    }
    return [numbers](std::string& text) {
        text += fmt::format(R"({{"ports":[{}]}})", fmt::join(numbers, ","));
        return false;
    };
}

} // namespace

Response run_command(const Request& request, const Options& options, ControlCore& core,
                     Reconfigurator& reconfigurator) {
    if (request.command == "reload") {
        return reconfigurator.reload();
    }
    if (request.command == "drain" || request.command == "undrain") {
        return reconfigurator.set_draining(request.command == "drain", hold_in(request));
    }
    if (const auto* command = std::ranges::find(protocol_commands, request.command, &ProtocolCommand::name);
        command != protocol_commands.end()) {
        return give(*command, request.ports.empty() ? present_ports(options) : named_ports(options, request),
                    core);
    }
    if (const auto* edit = std::ranges::find(edits, request.command, &Edit::name); edit != edits.end()) {
        return reconfigurator.make([edit, request](Options& fresh) { edit->apply(fresh, request); });
    }
    throw std::invalid_argument{fmt::format("this switch has no command '{}'; it may be older than its "
                                            "client, and 'meshtree show bridge' has its version",
                                            request.command)};
}

} // namespace meshtree::daemon
