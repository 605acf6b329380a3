#include "daemon/config/options.hpp"

#include <fmt/format.h>

#include "common/management.hpp"
#include "common/option_values.hpp"
#include "common/version.hpp"
#include "daemon/config/authentication.hpp"
#include "daemon/config/config_file.hpp"
#include "daemon/config/identity.hpp"
#include "daemon/config/port_options.hpp"
#include "daemon/config/protocol_options.hpp"
#include "ports/port_spec.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t max_name_size = 255;

/// One of a few words, in the order of the enum.
template <typename Enum>
Enum parse_word(const std::string& text, std::span<const std::string_view> words) {
    const auto found = std::ranges::find(words, lower_case(text));
    if (found == words.end()) {
        refuse("'{}' is not one of {}", text, fmt::join(words, ", "));
    }
    return static_cast<Enum>(found - words.begin());
}

dataplane::PollMode parse_poll_mode(const std::string& text) {
    return parse_word<dataplane::PollMode>(text, std::to_array<std::string_view>({"adaptive", "busy"}));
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

std::string priority_help() {
    const std::uint16_t usual = protocols::Traits{}.default_priority;
    std::string text = fmt::format("0 to 61440 in steps of 4096; the lowest is root (default: {}", usual);
    for (const protocols::Module& module : protocols::modules()) {
        if (module.traits.default_priority != usual) {
            text += fmt::format(", and {} with {}", module.traits.default_priority, module.name);
        }
    }
    return text + ")";
}

/// One that is named as a port too, as by its section of a file, keeps that place. The others come last.
void add_local_ports(std::vector<std::string>& ports, std::span<const std::string> names) {
    for (const std::string& name : names) {
        if (name.find(',') != std::string::npos) {
            refuse("--local-port: '{}' is not one name; repeat the option for each", name);
        }
        const auto named = std::ranges::find(ports, name);
        (named != ports.end() ? *named : ports.emplace_back(name)) += dataplane::local_port_suffix;
    }
}

void add_switch_options(CommandLine& line, Options& options, std::vector<std::string>& local_ports) {
    BridgeConfig& bridge = options.bridge;
    // clang-format off
    line.add()
        ("port", po::value(&options.dataplane.ports)->value_name("P"),
         "a kernel interface (eth1), a PCI address (0000:03:00.0) or a DPDK virtual device with its arguments "
         "(net_memif0,role=server); once for each port")
        ("local-port", po::value(&local_ports)->value_name("NAME"),
         "a kernel interface, made if missing, by which this machine is a host on the mesh; may be repeated")
        ("protocol", parsed_value("NAME", &options.protocol, lower_case)->default_value(options.protocol),
         protocols::names().c_str())
        ("name", parsed_value("NAME", &bridge.name, parse_name),
         "what output and other switches call this one (default: the host name)")
        ("mac", parsed_value("MAC", &options.mac, parse_switch_mac),
         "identifies the switch (default: the lowest address of its interfaces)")
        ("priority", parsed_value("N", &bridge.priority, parse_priority),
         priority_help().c_str())
        ("hello-interval", duration_value(&bridge.hello_interval, 100us, 10s),
         "between Hellos; a neighbour is dead after 3.5 of them. In a standard bridge it sets --hello-time")
        ("fast-hello-interval", parsed_value("TIME", &bridge.fast_hello_interval, parse_duration),
         "between Hellos on a link that carries traffic, which is bypassed after 3.5 of them; 0s for none "
         "(default: 1ms, if --hello-interval is 2ms to 10ms)")
        ("mtu", number_value(&bridge.mtu, 1500, 9216),
         "the hosts' MTU, up to 9216; every port is made ready for it")
        ("max-hosts", number_value(&bridge.max_hosts, 1, dataplane::Config::host_limit),
         "how many hosts of the whole mesh always fit")
        ("ageing-time", parsed_value("TIME", &bridge.ageing_time, parse_ageing_time)
                            ->default_value(format_duration(bridge.ageing_time)),
         "forget a host that is silent for this long; 0s for never");
    // clang-format on
}

void add_process_options(CommandLine& line, Options& options) {
    const auto split = [](const std::string& text) { return po::split_unix(text); };
    // clang-format off
    line.add()
        ("poll", parsed_value("MODE", &options.dataplane.poll, parse_poll_mode)->default_value("adaptive"),
         "adaptive: idle workers sleep; busy: they never do")
        ("virtio-user", parsed_value("yes|no", &options.dataplane.virtio_user, parse_yes_or_no)->default_value("yes"),
         "whether local ports use virtio-user where there are vhost-net and hugepages")
        ("socket", parsed_value("PATH", &options.socket, parse_socket)->default_value(default_socket_path()),
         "the management socket")
        ("log-level", parsed_value("LEVEL", &options.log_level, parse_log_level)->default_value("info"),
         "debug, info, warning or error")
        ("eal", parsed_value("ARGS", &options.dataplane.eal_arguments, split),
         "DPDK's arguments as one string, for a file; the same as EAL-ARGS");
    // clang-format on
}

} // namespace

std::uint16_t parse_priority(const std::string& text) {
    return static_cast<std::uint16_t>(parse_multiple(text, 4096, 61440));
}

LogLevel parse_log_level(const std::string& text) {
    return parse_word<LogLevel>(text, log_level_names);
}

std::optional<Options> parse_options(std::span<const std::string> args) {
    Options options{.arguments{args.begin(), args.end()}};
    options.bridge.name = host_name();
    PortOptions ports;
    std::vector<std::string> local_ports;
    std::string config;
    std::string key_file;

    CommandLine line{
        "meshtreed", "--port P [--port P ...] [OPTIONS] [-- EAL-ARGS]",
        "Runs one switch until SIGTERM or Ctrl-C. EAL-ARGS go to DPDK: with '-l 0,1' the first core\n"
        "is the control core and the rest are workers. Without them it picks working settings."};
    add_switch_options(line, options, local_ports);
    add_process_options(line, options);
    line.add()("config", po::value(&config)->value_name("FILE"),
               "read 'option = value' lines; flags override them");
    line.add()("check", po::bool_switch(&options.check_only),
               "check the options and files, say what stands in the way of line rate, and touch no device");
    line.add()("key-file", po::value(&key_file)->value_name("FILE"),
               "authenticate our protocols' frames with these keys");
    line.add()("protocol-rate",
               number_value(&options.authentication.frames_per_second, 0, highest_protocol_rate),
               "the most protocol frames that a port takes in a second, and 100 times that from the mesh; 0 "
               "for any");
    line.add()("version", "print the version");
    ports.declare(line);
    const OptionOwners owners = add_protocol_options(line, options.bridge);
    options.monitoring.declare(line);

    const auto dashes = std::ranges::find(args, "--");
    if (!line.parse({args.begin(), dashes})) {
        return std::nullopt;
    }
    if (line.given("version")) {
        fmt::print("meshtreed {}\n", version());
        return std::nullopt;
    }
    if (line.given("config")) {
        line.parse_config(config, read_config_file(config));
    }
    options.given = line.given_texts();
    if (line.given("key-file")) {
        options.given["key-file"] = {std::filesystem::absolute(key_file)};
        options.authentication.keys = read_keys(key_file, options.warnings);
    }
    if (dashes != args.end()) {
        options.dataplane.eal_arguments.assign(dashes + 1, args.end());
    }
    if (options.monitoring.telemetry) {
        options.dataplane.eal_arguments.emplace_back("--telemetry");
    }
    add_local_ports(options.dataplane.ports, local_ports);
    options.monitoring.free_bind = std::ranges::any_of(options.dataplane.ports, is_local_port);
    options.port_texts = ports.by_port(options.dataplane.ports);
    configure_ports(options);
    suit_protocol(line, owners, options);
    options.dataplane.ageing_time = options.bridge.ageing_time;
    options.dataplane.mtu = options.bridge.mtu;
    options.dataplane.max_hosts = options.bridge.max_hosts;
    return options;
}

} // namespace meshtree::daemon
