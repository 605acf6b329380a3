#include "daemon/commands.hpp"

#include <stdexcept>

#include <fmt/format.h>

#include "daemon/control_core.hpp"
#include "daemon/port_options.hpp"

namespace meshtree::daemon {
namespace {

/// A name comes before a number, as an interface may be called "2".
PortId port_called(std::span<const std::string> ports, const std::string& name) {
    if (const std::optional<PortId> port = find_port(ports, name)) {
        return *port;
    }
    for (const PortId port : PortSet::first(ports.size())) {
        if (name == std::to_string(port_number(port))) {
            return port;
        }
    }
    throw std::invalid_argument{
        fmt::format("this switch has no port '{}'; 'meshtree show ports' lists names and numbers", name)};
}

Command::Kind kind_of(const std::string& command) {
    if (command != "restart-migration" && command != "reopen") {
        throw std::invalid_argument{fmt::format(
            "this switch has no command '{}'; use show, reload, restart-migration or reopen", command)};
    }
    return command == "reopen" ? Command::Kind::clear_guard : Command::Kind::restart_migration;
}

} // namespace

Answer obey(const Request& request, const Options& options, ControlCore& core) {
    const std::vector<std::string>& ports = options.dataplane.ports;
    Command command{kind_of(request.command), PortSet::first(request.ports.empty() ? ports.size() : 0)};
    for (const std::string& name : request.ports) {
        command.ports.add(port_called(ports, name));
    }
    core.command(command);

    std::vector<unsigned> numbers;
    for (const PortId port : command.ports) {
        numbers.push_back(port_number(port));
    }
    return [numbers](std::string& text) {
        text += fmt::format(R"({{"ports":[{}]}})", fmt::join(numbers, ","));
        return false;
    };
}

} // namespace meshtree::daemon
