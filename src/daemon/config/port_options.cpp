#include "daemon/config/port_options.hpp"

#include <array>
#include <cstring>

#include "common/option_values.hpp"
#include "common/setting.hpp"
#include "common/text_file.hpp"
#include "daemon/config/policy_options.hpp"
#include "ports/port_spec.hpp"
#include "stp/message.hpp"

namespace meshtree::daemon {
namespace {

using Choice = PortConfig::Choice;
using Text = const std::string&;

/// All that is said of one port.
struct Draft : PortConfig, PolicyOptions {
    bool role_given = false; ///< Whether it is a host port or not.
    bool disabled = false;
};

Choice parse_choice(Text text) {
    if (lower_case(text) == "auto") {
        return Choice::automatic;
    }
    try {
        return parse_yes_or_no(text) ? Choice::yes : Choice::no;
    } catch (const std::invalid_argument&) {
        refuse("'{}' is not one of yes, no, auto", text);
    }
}

void declare_mesh(Draft& port, Text value) {
    port.declared_mesh = parse_yes_or_no(value);
}

void declare_host(Draft& port, Text value) {
    port.declared_host = parse_yes_or_no(value);
    port.role_given = true;
}

void add_static_hosts(Draft& port, Text value) {
    std::ranges::copy(parse_static_hosts(value), std::back_inserter(port.static_hosts));
}

struct PortOption {
    const char* option;
    std::string_view form; ///< Unless it starts with "P=", the port alone means yes.
    const char* help;
    void (*apply)(Draft& port, Text value);
    const char* example = "16";
    bool adds_up = false; ///< A port may have it more than once.
};

constexpr std::array<PortOption, 17> port_settings{{
    {"host-port", "P", "a port that leads to hosts only: it forwards at once", declare_host},
    {"mesh-port", "P", "a port that leads to another switch: it never becomes a host port", declare_mesh},
    {"mt-port", "P", "the same, in MTP's words", declare_mesh},
    {"encapsulate", "P", "a link through a bridge that learns addresses: hide the hosts' from it",
     [](Draft& port, Text value) { port.encapsulate = parse_yes_or_no(value); }},
    {"port-disabled", "P", "a port that is out of use, with its link down, until 'meshtree port enable'",
     [](Draft& port, Text value) { port.disabled = parse_yes_or_no(value); }},
    {"port-cost", "P=N", "the link's cost, 1 to 200000000 (default: 2000 at 10 Gb/s, and so on)",
     [](Draft& port, Text value) {
         port.path_cost = static_cast<std::uint32_t>(parse_number(value, 1, stp::max_port_path_cost));
     }},
    {"port-priority", "P=N", "0 to 240 in steps of 16 (default: 128); the lowest of parallel links is used",
     [](Draft& port, Text value) {
         port.priority = static_cast<std::uint8_t>(parse_multiple(value, 16, 240));
     }},
    {"edge-port", "P[=yes|no|auto]", "it forwards at once, until it hears a BPDU (default: auto)",
     [](Draft& port, Text value) { port.edge = parse_choice(value); }},
    {"point-to-point", "P[=yes|no|auto]", "at most one bridge is at the far end (default: auto, by duplex)",
     [](Draft& port, Text value) { port.point_to_point = parse_choice(value); }},
    {"bpdu-guard", "P", "a BPDU shuts the port, until 'meshtree port reopen'",
     [](Draft& port, Text value) { port.bpdu_guard = parse_yes_or_no(value); }},
    {"root-guard", "P", "the port discards while it hears of a better root",
     [](Draft& port, Text value) { port.root_guard = parse_yes_or_no(value); }},
    {"access-vlan", "P=N", "an access port: its frames are untagged, and of this VLAN",
     [](Draft& port, Text value) { port.access_vlan = parse_vlan(value); }},
    {"trunk-vlans", "P=LIST", "a trunk that allows these VLANs, as in 10,20-29 or all",
     [](Draft& port, Text value) { port.trunk_vlans |= parse_vlan_list(value); }, "10,20-29", true},
    {"native-vlan", "P=N", "the VLAN of a trunk's untagged frames (default: they are dropped)",
     [](Draft& port, Text value) { port.native_vlan = parse_vlan(value); }},
    {"static-host", "P=MAC[@VLAN]", "a host that never ages, and that no frame moves", add_static_hosts,
     "02:00:00:00:00:01", true},
    {"host-limit", "P=N", "drop the frames of any more hosts than this",
     [](Draft& port, Text value) {
         port.host_limit = parse_limit(value, dataplane::PortPolicy::highest_host_limit);
     }},
    {"storm-limit", "P=N",
     "flood at most this many frames a second: broadcast, multicast and unknown unicast",
     [](Draft& port, Text value) { port.storm_limit = parse_limit(value, 100'000'000); }},
}};

/// The port and its value. A virtual device's arguments hold '=' too, so a value is the last thing.
std::pair<std::string, std::string> split(const PortOption& setting, std::string_view text) {
    const bool needs_value = setting.form.starts_with("P=");
    const std::size_t equals = text.rfind('=');
    if (!needs_value && (equals == text.npos || text.find(',') != text.npos)) {
        return {std::string{text}, "yes"};
    }
    if (equals == text.npos) {
        refuse("'{}' is not of the form PORT{}, as in 'eth1={}'", text, setting.form.substr(1),
               setting.example);
    }
    return {std::string{trim(text.substr(0, equals))}, std::string{trim(text.substr(equals + 1))}};
}

void check_consistent(const PortConfig& port, Text name) {
    if (port.declared_host && port.declared_mesh) {
        refuse("'{}' is both a host port and a mesh port; choose one", name);
    }
    if (port.declared_mesh && port.edge == Choice::yes) {
        refuse("'{}' is both an edge port and a mesh port; choose one", name);
    }
    if (port.declared_host && port.edge == Choice::no) {
        refuse("'{}' is a host port, and so an edge port; leave out one of the two settings", name);
    }
}

Draft draft_of(const OptionTexts& texts, Text spelling) {
    const std::string name = port_name(spelling);
    Draft draft;
    for (const auto& [option, values] : texts) {
        const PortOption& setting = *std::ranges::find(port_settings, option, &PortOption::option);
        for (Text value : values) {
            if (!setting.adds_up && value != values.front()) {
                refuse("--{}: '{}' has two values; keep one", option, name);
            }
            setting.apply(draft, value);
        }
    }
    check_consistent(draft, name);
    return draft;
}

} // namespace

bool is_local_port(const std::string& spelling) {
    return spelling.ends_with(dataplane::local_port_suffix);
}

std::optional<PortId> find_port(std::span<const std::string> ports, const std::string& name) {
    const auto found = std::ranges::find_if(
        ports, [&name](Text port) { return port == name || port.starts_with(name + ','); });
    return found == ports.end() ? std::nullopt
                                : std::optional{port_at(static_cast<std::size_t>(found - ports.begin()))};
}

std::vector<std::string> port_option_names() {
    std::vector<std::string> names;
    std::ranges::transform(port_settings, std::back_inserter(names), &PortOption::option);
    return names;
}

std::string port_option(const std::string& key) {
    const std::vector<std::string> options = port_option_names();
    for (const std::string& option : {key, "port-" + key}) {
        if (std::ranges::count(options, option) != 0) {
            return option == "mt-port" ? "mesh-port" : option;
        }
    }
    std::vector<std::string> keys = options;
    for (std::string& each : keys) {
        each.erase(0, each.starts_with("port-") && !key.starts_with("port") ? std::strlen("port-") : 0);
    }
    refuse("'{}' is no option of a port, and the nearest is '{}'", key, nearest(key, keys));
}

void PortOptions::declare(CommandLine& line) {
    auto add = line.add_group("For one port; each may be repeated");
    for (const PortOption& setting : port_settings) {
        // Each value is tried as it is read, so that an error in a file names its line.
        const auto check = [&setting](const std::vector<std::string>& texts) {
            for (Draft trial; Text text : texts) {
                setting.apply(trial, split(setting, text).second);
            }
        };
        add(setting.option,
            po::value(&given_[setting.option])->value_name(std::string{setting.form})->notifier(check),
            setting.help);
    }
}

std::vector<OptionTexts> PortOptions::by_port(std::span<const std::string> ports) const {
    if (ports.empty()) {
        refuse("no ports; name each with --port, as in 'meshtreed --port eth1 --port eth2'");
    }
    if (ports.size() > max_ports) {
        refuse("{} ports are too many; a switch has at most {}", ports.size(), max_ports);
    }
    std::vector<OptionTexts> texts(ports.size());
    for (const PortOption& setting : port_settings) {
        for (Text text : given_.at(setting.option)) {
            const auto [name, value] = split(setting, text);
            const std::optional<PortId> port = find_port(ports, name);
            if (!port) {
                refuse("--{0}: '{1}' is not among the ports; add '--port {1}'", setting.option, name);
            }
            texts[index(*port)][port_option(setting.option)].push_back(value);
        }
    }
    return texts;
}

void configure_ports(Options& options) {
    const std::vector<std::string>& ports = options.dataplane.ports;
    std::vector<Draft> configs;
    for (const PortId port : PortSet::first(ports.size())) {
        configs.push_back(draft_of(options.port_texts[index(port)], ports[index(port)]));
        options.disabled.set(port, configs.back().disabled);
        Draft& draft = configs.back();
        // The host at an access port could otherwise pose as a switch, and be given every VLAN.
        const bool for_hosts =
            is_local_port(ports[index(port)]) || (draft.access_vlan != 0 && options.module().traits.meshed);
        draft.declared_host |=
            for_hosts && !draft.role_given && !draft.declared_mesh && draft.edge != Choice::no;
    }
    options.bridge.ports.assign(configs.begin(), configs.end());
    options.dataplane.policies = make_policies(std::vector<PolicyOptions>(configs.begin(), configs.end()),
                                               ports, options.bridge.max_hosts);
}

} // namespace meshtree::daemon
