#include "daemon/management/reconfigurator.hpp"

#include <algorithm>
#include <thread>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "common/json_text.hpp"
#include "daemon/config/edits.hpp"
#include "daemon/config/port_options.hpp"
#include "daemon/config/running_config.hpp"
#include "open_port.hpp"

namespace meshtree::daemon {
namespace {

std::string carrier_warning(const Options& options, PortId port) {
    return fmt::format(
        "{}: its link cannot be taken down, so the far end keeps its carrier and hears nothing",
        port_words(options, port));
}

/// A line for each difference.
std::vector<std::string> describe(const Options& before, const Options& after) {
    std::vector<std::string> lines = describe_changes(before, after);
    if (before.bridge.draining != after.bridge.draining) {
        lines.emplace_back(after.bridge.draining ? "draining" : "no longer draining");
    }
    if (before.authentication.keys != after.authentication.keys) {
        lines.emplace_back("the keys have changed");
    }
    return lines;
}

bool may_move_tree(const BridgeConfig& before, const BridgeConfig& after) {
    return before.priority != after.priority ||
           !std::ranges::equal(before.ports, std::span{after.ports}.first(before.ports.size()), {},
                               &PortConfig::path_cost, &PortConfig::path_cost);
}

/// For the ports that are to become host ports, while they lead to other switches.
void warn_of_new_host_ports(const Options& before, const Options& after, PortSet to_switches,
                            std::vector<std::string>& warnings) {
    for (const PortId port : to_switches& present_ports(before) & present_ports(after)) {
        if (after.bridge.ports[index(port)].declared_host &&
            !before.bridge.ports[index(port)].declared_host) {
            warnings.push_back(
                fmt::format("{} leads to a switch, and is now a host port, as an access VLAN implies: it "
                            "will neither join the mesh nor lead to a root; to undo that, set host-port=no",
                            port_words(after, port)));
        }
    }
}

} // namespace

Reconfigurator::Reconfigurator(Options& options, dataplane::Dataplane& dataplane, ControlCore& core,
                               CommandThread& command_thread, Log& log)
    : options_{options}, filed_{options}, dataplane_{dataplane}, core_{core}, command_thread_{command_thread},
      log_{log} {
    core_.set_disabled(options_.disabled);
    for (const PortId port : set_carriers(options_.disabled, false)) {
        log_.hold(LogLevel::warning, carrier_warning(options_, port));
    }
}

Reconfigurator::~Reconfigurator() {
    command_thread_.finish();
    set_carriers(options_.disabled, true);
}

Response Reconfigurator::make(std::function<void(Options&)> edit) {
    return command_thread_.run([this, edit = std::move(edit)] {
        Options fresh = options_;
        edit(fresh);
        fresh.unsaved = describe_changes(filed_, fresh);
        return carry_out(std::move(fresh));
    });
}

Response Reconfigurator::reload() {
    return command_thread_.run([this] {
        Options filed = parse_options(options_.arguments).value();
        Options fresh = options_;
        follow_files(fresh, filed_, filed);
        fresh.unsaved = describe_changes(filed, fresh);
        const std::string answer = carry_out(std::move(fresh));
        filed_ = std::move(filed);
        command_thread_.on_core([this] {
            log_.write(LogLevel::info, fmt::format("reloaded; keys: {}", filed_.authentication.keys.size()));
        });
        return answer;
    });
}

Response Reconfigurator::set_draining(bool draining, Duration hold) {
    return command_thread_.run([this, draining, hold] {
        Options fresh = options_;
        std::vector<std::string> warnings;
        if (std::exchange(fresh.bridge.draining, draining) != draining && hold > Duration{}) {
            command_thread_.on_core([&] {
                if (!core_.request_hold(hold, draining)) {
                    warnings.emplace_back("there have been too many holds in the last ten seconds, so this "
                                          "change had none, and may have cost a few frames");
                }
            });
            std::this_thread::sleep_for(Hold::lead_of(hold));
        }
        return carry_out(std::move(fresh), std::move(warnings));
    });
}

std::string Reconfigurator::carry_out(Options fresh, std::vector<std::string> warnings) {
    configure_ports(fresh);
    Handles added = open_ports(fresh);
    std::vector<std::string> descriptions;
    for (const dataplane::PortHandle& handle : added) {
        if (const std::string description = handle->port().description(); !description.empty()) {
            descriptions.push_back(fmt::format("{}: {}", port_words(fresh, handle->id()), description));
        }
        for (const std::string& warning : handle->port().warnings()) {
            warnings.push_back(fmt::format("{}: {}", port_words(fresh, handle->id()), warning));
        }
        if (fresh.disabled.contains(handle->id()) && !handle->port().set_carrier(false)) {
            warnings.push_back(carrier_warning(fresh, handle->id()));
        }
    }
    const std::vector<std::string> lines = describe(options_, fresh);

    // A neighbour fails over at once if it loses the carrier, and otherwise only when it misses our Hellos.
    const PortSet used_before = present_ports(options_) - options_.disabled;
    const PortSet used_after = present_ports(fresh) - fresh.disabled;
    const PortSet enabled = options_.disabled & used_after;
    for (const PortId port : set_carriers(used_before - used_after, false) & present_ports(fresh)) {
        warnings.push_back(carrier_warning(fresh, port));
    }
    if (may_move_tree(options_.bridge, fresh.bridge)) {
        bool held = false;
        command_thread_.on_core(
            [&] { held = core_.mesh_is_loaded() && core_.request_hold(Hold::brief, false); });
        std::this_thread::sleep_for(held ? Hold::brief_lead : Duration{});
    }
    Handles removed;
    command_thread_.on_core([&] {
        warn_of_new_host_ports(options_, fresh, core_.ports_to_switches(), warnings);
        removed = change_over(fresh, std::move(added));
        const auto log = [this](LogLevel level, const std::vector<std::string>& texts) {
            for (const std::string& text : texts) {
                log_.hold(level, text);
            }
        };
        log(LogLevel::info, lines);
        log(LogLevel::info, descriptions);
        log(LogLevel::warning, warnings);
        log_.release();
    });
    set_carriers(enabled, true);
    for (const dataplane::PortHandle& handle : removed) {
        handle->port().set_carrier(true);
    }
    return json_text({{"changes", lines}, {"warnings", warnings}, {"unsaved", options_.unsaved}});
}

/// Also gives every port its address.
Reconfigurator::Handles Reconfigurator::open_ports(Options& fresh) {
    for (const PortId port : PortSet::first(options_.bridge.ports.size())) {
        fresh.bridge.ports[index(port)].mac = options_.bridge.ports[index(port)].mac;
    }
    Handles handles;
    for (const PortId port : present_ports(fresh) - present_ports(options_)) {
        const auto& handle =
            handles.emplace_back(dataplane_.open_port(port, fresh.dataplane.ports[index(port)]));
        const bool has_own = handle->spec().has_own_address() && handle->port().mac() != Mac{};
        fresh.bridge.ports[index(port)].mac = has_own ? handle->port().mac() : fresh.bridge.mac;
    }
    return handles;
}

/// On the control core. Leaves the old options in `fresh`, and returns the ports that have gone.
Reconfigurator::Handles Reconfigurator::change_over(Options& fresh, Handles added) {
    Handles removed;
    for (const PortId port : present_ports(options_) - present_ports(fresh)) {
        removed.push_back(core_.detach_port(port));
    }

    const std::vector<PortConfig>& configs = options_.bridge.ports;
    const auto role_of = [](const PortConfig& port) {
        return std::tie(port.declared_host, port.declared_mesh, port.edge);
    };
    PortSet recast;
    PortSet moved;
    for (const PortId port : PortSet::first(fresh.bridge.ports.size())) {
        const bool known = index(port) < configs.size();
        recast.set(port, known && role_of(configs[index(port)]) != role_of(fresh.bridge.ports[index(port)]));
        const dataplane::PortPolicy& policy = fresh.dataplane.policies[index(port)];
        if (!known || policy != options_.dataplane.policies[index(port)]) {
            moved.set(port, known && policy.needs_flush_after(options_.dataplane.policies[index(port)]));
            dataplane_.set_policy(port, policy);
        }
    }
    if (std::tie(configs, options_.bridge.priority, options_.bridge.draining) !=
        std::tie(fresh.bridge.ports, fresh.bridge.priority, fresh.bridge.draining)) {
        core_.reconfigure(fresh.bridge, recast);
    }
    core_.command({Command::Kind::flush_hosts, moved});
    core_.set_disabled(fresh.disabled);
    core_.auth_filter().reconfigure(fresh.authentication);
    for (dataplane::PortHandle& handle : added) {
        core_.auth_filter().add_port(handle->id(), fresh.bridge.ports[index(handle->id())].mac);
        core_.attach_port(std::move(handle));
    }
    log_.set_level(fresh.log_level);
    core_.note_change();
    std::swap(options_, fresh);
    return removed;
}

PortSet Reconfigurator::set_carriers(PortSet ports, bool on) {
    PortSet unable;
    for (const PortId port : ports) {
        unable.set(port, !dataplane_.port(port).set_carrier(on));
    }
    return unable;
}

} // namespace meshtree::daemon
