#include "daemon/switch.hpp"

#include <random>

#include <fmt/format.h>

#include "common/version.hpp"
#include "daemon/config/authentication.hpp"
#include "daemon/config/identity.hpp"
#include "daemon/core/warm_up.hpp"
#include "daemon/management/capture.hpp"
#include "daemon/management/commands.hpp"
#include "daemon/management/reports.hpp"
#include "ports/port_spec.hpp"
#include "protocols/module.hpp"

namespace meshtree::daemon {
namespace {

/// By trial, as the data plane alone knows which ports there are.
Options checked_options(Options options) {
    options.bridge.ports.resize(dataplane::parse_ports(options.dataplane.ports).size());
    options.port_texts.resize(options.bridge.ports.size());
    options.dataplane.policies.resize(options.bridge.ports.size());
    return options;
}

std::optional<Listener> listen_on(const std::filesystem::path& path) {
    return path.empty() ? std::nullopt : std::optional<Listener>{std::in_place, path};
}

} // namespace

Switch::Switch(Options options)
    : options_{checked_options(std::move(options))}, listener_{listen_on(options_.socket)},
      log_{options_.bridge.name, options_.log_level}, monitoring_{options_.monitoring, options_.socket},
      agent_{options_.socket}, eal_{options_.dataplane},
      dataplane_{eal_, *options_.module().pipeline, options_.dataplane}, protocol_{start_protocol()},
      core_{dataplane_,
            options_.module(),
            *protocol_,
            options_.bridge,
            make_auth_filter(options_),
            agent_.mailbox(),
            log_} {}

std::unique_ptr<Protocol> Switch::start_protocol() {
    BridgeConfig& bridge = options_.bridge;
    std::vector<Mac> own_addresses;
    const auto specs = dataplane::parse_ports(options_.dataplane.ports);
    for (const PortId port : PortSet::first(specs.size())) {
        if (specs[index(port)].has_own_address()) {
            bridge.ports[index(port)].mac = dataplane_.port(port).mac();
            own_addresses.push_back(bridge.ports[index(port)].mac);
        }
    }
    bridge.mac = options_.mac ? *options_.mac : default_switch_mac(own_addresses, options_.socket);
    for (PortConfig& port : bridge.ports) {
        port.mac = port.mac == Mac{} ? bridge.mac : port.mac;
    }
    std::random_device random;
    bridge.seed = std::uniform_int_distribution<std::uint64_t>{}(random);
    bridge.calendar_offset = std::chrono::system_clock::now().time_since_epoch() -
                             std::chrono::steady_clock::now().time_since_epoch();
    auto protocol = protocols::make_protocol(options_.protocol, bridge);
    if (const auto connect = options_.module().connect) {
        connect(*protocol, dataplane_.forwarding());
    }
    return protocol;
}

void Switch::run(int stop) {
    const Reports reports{options_, dataplane_, *protocol_, core_};
    Reconfigurator reconfigurator{options_, dataplane_, core_, command_thread_, log_};
    std::optional<ManagementServer> management;
    if (listener_) {
        management.emplace(*listener_, [&](const Request& request) {
            if (std::optional<Response> of_the_mesh = agent_.answer(request)) {
                return std::move(*of_the_mesh);
            }
            if (request.command == "capture") {
                return capture(request, dataplane_);
            }
            std::optional<Response> report = reports.answer(request);
            return report ? std::move(*report) : run_command(request, options_, core_, reconfigurator);
        });
    }
    log_start();
    monitoring_.announce(log_);
    warm_up();
    core_.run(stop, management ? &*management : nullptr);
    log_.write(LogLevel::info, "stopping");
}

void Switch::log_start() {
    log_.write(LogLevel::info,
               fmt::format("meshtreed {} runs {} as {}; ports: {}, workers: {}, socket: {}", version(),
                           options_.protocol, to_string(options_.bridge.mac), dataplane_.port_count(),
                           dataplane_.worker_count(), options_.socket.string()));
    log_.write(LogLevel::debug, fmt::format("DPDK was given: {}", fmt::join(eal_.arguments(), " ")));
    for (const std::string& warning : options_.warnings) {
        log_.write(LogLevel::warning, warning);
    }
    for (const PortId id : PortSet::first(dataplane_.port_count())) {
        const dataplane::Port& port = dataplane_.port(id);
        const auto say = [&](LogLevel level, const std::string& text) {
            log_.write(level, fmt::format("port {} ({}): {}", port_number(id), port.name(), text));
        };
        if (const std::string description = port.description(); !description.empty()) {
            say(LogLevel::info, description);
        }
        for (const std::string& warning : port.warnings()) {
            say(LogLevel::warning, warning);
        }
    }
}

} // namespace meshtree::daemon
