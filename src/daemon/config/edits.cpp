#include "daemon/config/edits.hpp"

#include <fmt/format.h>

#include "common/option_values.hpp"
#include "common/setting.hpp"
#include "daemon/config/port_options.hpp"

namespace meshtree::daemon {
namespace {

Setting read_setting(const std::string& text) {
    const std::optional<Setting> setting = parse_setting(text);
    if (!setting) {
        refuse("'{}' is not of the form KEY=VALUE", text);
    }
    return *setting;
}

void refuse_what_takes_a_restart(const Options& before, const Options& after) {
    std::set<std::string> changed = differences(before.given, after.given);
    if (before.dataplane.eal_arguments == after.dataplane.eal_arguments) {
        changed.erase("eal");
    }
    for (const std::string& option : port_option_names()) {
        changed.erase(option);
    }
    for (const char* option : {"key-file", "local-port", "log-level", "port", "priority", "protocol-rate"}) {
        changed.erase(option);
    }
    if (!changed.empty()) {
        refuse("nothing was reloaded, as it takes a restart to change {}", fmt::join(changed, ", "));
    }
}

void follow_ports(Options& options, const Options& before, const Options& after) {
    for (const PortId id : present_ports(after)) {
        const std::string& spelling = after.dataplane.ports[index(id)];
        const std::optional<PortId> known = port_spelt(before, spelling);
        std::optional<PortId> running = port_spelt(options, spelling);
        if (!running && known) {
            continue; // A command has removed it.
        }
        running = running ? running : add_port(options, spelling);
        const OptionTexts& fresh = after.port_texts[index(id)];
        OptionTexts& texts = options.port_texts[index(*running)];
        for (const std::string& option :
             differences(known ? before.port_texts[index(*known)] : OptionTexts{}, fresh)) {
            texts[option] = fresh.contains(option) ? fresh.at(option) : std::vector<std::string>{};
        }
    }
    // These come last, so that no number passes straight from one port to another.
    for (const std::string& spelling : before.dataplane.ports) {
        if (const auto running = port_spelt(options, spelling); running && !port_spelt(after, spelling)) {
            remove_port(options, *running);
        }
    }
}

} // namespace

std::set<std::string> differences(const OptionTexts& a, const OptionTexts& b) {
    std::set<std::string> options;
    for (const auto& [one, other] : {std::pair{&a, &b}, std::pair{&b, &a}}) {
        for (const auto& [option, values] : *one) {
            const auto found = other->find(option);
            if (found == other->end() ? !values.empty() : found->second != values) {
                options.insert(option);
            }
        }
    }
    return options;
}

std::optional<PortId> port_spelt(const Options& options, const std::string& spelling) {
    const std::vector<std::string>& ports = options.dataplane.ports;
    const auto found = std::ranges::find(ports, spelling);
    return found == ports.end() ? std::nullopt : std::optional{port_at(found - ports.begin())};
}

/// A name comes before a number, as an interface may be called "2".
PortId port_called(const Options& options, const std::string& name) {
    if (const std::optional<PortId> port = find_port(options.dataplane.ports, name); port && !name.empty()) {
        return *port;
    }
    for (const PortId port : present_ports(options)) {
        if (name == std::to_string(port_number(port))) {
            return port;
        }
    }
    refuse("this switch has no port '{}'; 'meshtree show ports' lists names and numbers", name);
}

PortSet present_ports(const Options& options) {
    PortSet ports;
    for (const PortId port : PortSet::first(options.dataplane.ports.size())) {
        ports.set(port, !options.dataplane.ports[index(port)].empty());
    }
    return ports;
}

PortId add_port(Options& options, const std::string& spelling) {
    std::vector<std::string>& ports = options.dataplane.ports;
    const std::string name = port_name(spelling);
    if (name.empty()) {
        refuse("'{}' names no port; give an interface, a PCI address or a virtual device", spelling);
    }
    if (const std::optional<PortId> port = find_port(ports, name)) {
        refuse("'{}' is port {} already; to give it other arguments, remove it first", name,
               port_number(*port));
    }
    const PortSet vacant = PortSet::first(max_ports) - present_ports(options);
    if (vacant.empty()) {
        refuse("a switch has at most {} ports; remove one first", max_ports);
    }
    const PortId port = *vacant.begin();
    ports.resize(std::max(ports.size(), index(port) + 1));
    options.port_texts.resize(ports.size());
    ports[index(port)] = spelling;
    return port;
}

void remove_port(Options& options, PortId port) {
    if (present_ports(options) == PortSet{port}) {
        refuse("'{}' is the last port, and a switch needs one; disable it instead",
               options.dataplane.ports[index(port)]);
    }
    options.dataplane.ports[index(port)].clear();
    options.port_texts[index(port)].clear();
}

void set_port(Options& options, PortId port, std::span<const std::string> settings) {
    OptionTexts given;
    for (const std::string& text : settings) {
        const auto [key, value] = read_setting(text);
        std::vector<std::string>& values = given[port_option(key)];
        if (lower_case(value) != "default") {
            values.push_back(value);
        }
    }
    given.merge(options.port_texts[index(port)]);
    options.port_texts[index(port)] = std::move(given);
}

void set_switch(Options& options, std::span<const std::string> settings) {
    for (const std::string& text : settings) {
        const auto [key, value] = read_setting(text);
        if (key == "priority") {
            options.bridge.priority = parse_priority(value);
        } else if (key == "protocol-rate") {
            options.authentication.frames_per_second =
                static_cast<unsigned>(parse_number(value, 0, highest_protocol_rate));
        } else if (key == "log-level") {
            options.log_level = parse_log_level(value);
        } else {
            refuse("'{}' cannot be set in a running switch; there are priority, protocol-rate and log-level, "
                   "and 'meshtree port set' for a port",
                   key);
        }
    }
}

void follow_files(Options& options, const Options& before, const Options& after) {
    refuse_what_takes_a_restart(before, after);
    follow_ports(options, before, after);
    const auto follow = [](auto& running, const auto& old, const auto& fresh) {
        running = old != fresh ? fresh : running;
    };
    follow(options.bridge.priority, before.bridge.priority, after.bridge.priority);
    follow(options.authentication.frames_per_second, before.authentication.frames_per_second,
           after.authentication.frames_per_second);
    follow(options.log_level, before.log_level, after.log_level);
    options.authentication.keys = after.authentication.keys;
    options.given = after.given;
}

} // namespace meshtree::daemon
