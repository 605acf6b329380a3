#include "daemon/options.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/format.h>

#include "common/command_line.hpp"
#include "common/duration.hpp"
#include "common/management.hpp"
#include "common/text_file.hpp"
#include "common/version.hpp"
#include "daemon/identity.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;

constexpr unsigned priority_step = 4096;
constexpr unsigned max_priority = 61440;
constexpr std::size_t max_name_size = 255;
constexpr Duration min_hello_interval = 100us;
constexpr Duration max_hello_interval = 10s;

template <typename... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
    throw std::invalid_argument{fmt::format(format, std::forward<Args>(args)...)};
}

/// An option that `parse` turns from text into its value, or refuses.
template <typename Target, typename Parse>
po::typed_value<std::string>* parsed_value(const char* name, Target* target, const Parse& parse) {
    return po::value<std::string>()->value_name(name)->notifier(
        [target, parse = std::decay_t<Parse>{parse}](const std::string& text) { *target = parse(text); });
}

/// One of a few words, in the order of the enum.
template <typename Enum>
po::typed_value<std::string>* choice_value(const char* name, Enum* target, std::vector<std::string> words) {
    const auto parse = [words](const std::string& text) {
        const auto found = std::ranges::find(words, text);
        if (found == words.end()) {
            refuse("'{}' is not one of {}", text, fmt::join(words, ", "));
        }
        return static_cast<Enum>(found - words.begin());
    };
    return parsed_value(name, target, parse)->default_value(words[static_cast<std::size_t>(*target)]);
}

std::uint16_t parse_priority(const std::string& text) {
    const std::uint64_t priority = parse_number(text, 0, max_priority);
    if (const std::uint64_t below = priority - priority % priority_step; below != priority) {
        refuse("{} is not a multiple of {}; use {} or {}", text, priority_step, below, below + priority_step);
    }
    return static_cast<std::uint16_t>(priority);
}

Duration parse_hello_interval(const std::string& text) {
    const Duration interval = parse_duration(text);
    if (interval < min_hello_interval || interval > max_hello_interval) {
        refuse("'{}' is out of range; use {} to {}", text, format_duration(min_hello_interval),
               format_duration(max_hello_interval));
    }
    return interval;
}

Duration parse_ageing_time(const std::string& text) {
    const Duration time = parse_duration(text);
    if (time > 0s && time < 100ms) {
        refuse("'{}' is too short; use 100ms or more, or 0s for hosts that never age", text);
    }
    return time;
}

std::string parse_name(const std::string& text) {
    const auto is_control = [](unsigned char c) { return c < ' ' || c == 0x7f; };
    if (text.empty() || text.size() > max_name_size || std::ranges::any_of(text, is_control)) {
        refuse("a name has 1 to {} bytes and no control characters", max_name_size);
    }
    return text;
}

std::filesystem::path parse_socket(const std::string& text) {
    socket_address(text);
    return text;
}

/// Ports whose role the operator has declared.
struct Roles {
    std::vector<std::string> host;
    std::vector<std::string> mt;
};

/// A virtual device may be named without its arguments.
std::size_t find_port(const std::vector<std::string>& ports, const std::string& name) {
    const auto found = std::ranges::find_if(
        ports, [&name](const std::string& port) { return port == name || port.starts_with(name + ','); });
    if (found == ports.end()) {
        refuse("'{0}' is given a role but is not among the ports; add '--port {0}'", name);
    }
    return static_cast<std::size_t>(found - ports.begin());
}

std::vector<PortConfig> port_configs(const std::vector<std::string>& ports, const Roles& roles) {
    if (ports.empty()) {
        refuse("no ports; name each with --port, as in 'meshtreed --port eth1 --port eth2'");
    }
    if (ports.size() > max_ports) {
        refuse("{} ports are too many; a switch has at most {}", ports.size(), max_ports);
    }
    std::vector<PortConfig> configs(ports.size());
    for (const std::string& name : roles.host) {
        configs[find_port(ports, name)].declared_host = true;
    }
    for (const std::string& name : roles.mt) {
        PortConfig& config = configs[find_port(ports, name)];
        if (config.declared_host) {
            refuse("'{}' is both a host port and an MT port; choose one", name);
        }
        config.declared_mesh = true;
    }
    return configs;
}

void add_switch_options(CommandLine& line, Options& options, Roles& roles) {
    BridgeConfig& bridge = options.bridge;
    // clang-format off
    line.add()
        ("port", po::value(&options.dataplane.ports)->value_name("P"),
         "a kernel interface (eth1), a PCI address (0000:03:00.0) or a DPDK virtual device with its arguments "
         "(net_memif0,role=server); once for each port")
        ("host-port", po::value(&roles.host)->value_name("P"),
         "a port that leads to hosts only: it forwards at once and ignores protocol frames; repeatable")
        ("mt-port", po::value(&roles.mt)->value_name("P"),
         "a port that leads to another switch: it never becomes a host port; repeatable")
        ("protocol", po::value(&options.protocol)->value_name("NAME")->default_value(options.protocol),
         "the protocol between switches")
        ("name", parsed_value("NAME", &bridge.name, parse_name),
         "what output and other switches call this one (default: the host name)")
        ("mac", parsed_value("MAC", &options.mac, parse_switch_mac),
         "identifies the switch (default: the lowest address of its interfaces)")
        ("priority", parsed_value("N", &bridge.priority, parse_priority)
                         ->default_value(std::to_string(bridge.priority)),
         "0 to 61440 in steps of 4096; the lowest is root, and the next stands by")
        ("hello-interval", parsed_value("TIME", &bridge.hello_interval, parse_hello_interval)
                               ->default_value(format_duration(bridge.hello_interval)),
         "between Hellos; a neighbour is dead after 3.5 of them")
        ("max-vids", number_value(&bridge.max_vids, 1, BridgeConfig::vid_limit),
         "how many VIDs to keep for each tree")
        ("max-hosts", number_value(&bridge.max_hosts, 1, dataplane::Config::host_limit),
         "how many hosts of the whole mesh always fit")
        ("ageing-time", parsed_value("TIME", &options.dataplane.ageing_time, parse_ageing_time)
                            ->default_value(format_duration(options.dataplane.ageing_time)),
         "forget a local host that is silent for this long; 0s for never");
    // clang-format on
}

void add_process_options(CommandLine& line, Options& options) {
    const auto split = [](const std::string& text) { return po::split_unix(text); };
    // clang-format off
    line.add()
        ("poll", choice_value("MODE", &options.dataplane.poll, {"adaptive", "busy"}),
         "adaptive: idle workers sleep; busy: they never do")
        ("socket", parsed_value("PATH", &options.socket, parse_socket)->default_value(default_socket_path()),
         "the management socket")
        ("log-level", choice_value("LEVEL", &options.log_level, {"debug", "info", "warning", "error"}),
         "debug, info, warning or error")
        ("eal", parsed_value("ARGS", &options.dataplane.eal_arguments, split),
         "DPDK's arguments as one string, for a file; the same as EAL-ARGS");
    // clang-format on
}

} // namespace

std::optional<Options> parse_options(std::span<const std::string> args) {
    Options options;
    options.bridge.name = host_name();
    Roles roles;
    std::string config;

    CommandLine line{
        "meshtreed", "--port P [--port P ...] [OPTIONS] [-- EAL-ARGS]",
        "Runs one switch until SIGTERM or Ctrl-C. EAL-ARGS go to DPDK: with '-l 0,1' the first core\n"
        "is the control core and the rest are workers. Without them it picks working settings."};
    add_switch_options(line, options, roles);
    add_process_options(line, options);
    line.add()("config", po::value(&config)->value_name("FILE"),
               "read 'option = value' lines; flags override them");
    line.add()("version", "print the version");

    const auto dashes = std::ranges::find(args, "--");
    if (!line.parse({args.begin(), dashes})) {
        return std::nullopt;
    }
    if (line.given("version")) {
        fmt::print("meshtreed {}\n", version());
        return std::nullopt;
    }
    if (line.given("config")) {
        line.parse_config(config, read_text_file(config));
    }
    if (dashes != args.end()) {
        options.dataplane.eal_arguments.assign(dashes + 1, args.end());
    }
    options.bridge.ports = port_configs(options.dataplane.ports, roles);
    options.dataplane.max_hosts = options.bridge.max_hosts;
    return options;
}

} // namespace meshtree::daemon
