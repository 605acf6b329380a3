#include "daemon/config/protocol_options.hpp"

#include "common/option_values.hpp"
#include "protocols/module.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;

/// A standard bridge's Hellos are its BPDUs, which are timed in whole seconds.
void take_interval_as_hello_time(const CommandLine& line, Options& options) {
    BridgeConfig& bridge = options.bridge;
    Duration& hello_time = bridge.spanning_tree.hello_time;
    if (line.given("hello-interval")) {
        const bool overruled = line.given("hello-time");
        hello_time = overruled ? hello_time : std::chrono::ceil<std::chrono::seconds>(bridge.hello_interval);
        if (hello_time != bridge.hello_interval) {
            options.warnings.push_back(
                fmt::format("the hello interval is {}, not {}: {} {}", format_duration(hello_time),
                            format_duration(bridge.hello_interval), options.protocol,
                            overruled ? "goes by --hello-time" : "counts in whole seconds"));
        }
    }
    bridge.hello_interval = hello_time;
}

} // namespace

OptionOwners add_protocol_options(CommandLine& line, BridgeConfig& bridge) {
    SpanningTreeConfig& tree = bridge.spanning_tree;
    // clang-format off
    line.add_group("Spanning tree: rstp, and the host ports of the other protocols")
        ("hello-time", duration_value(&tree.hello_time, 1s, 10s), "between BPDUs, in whole seconds")
        ("max-age", duration_value(&tree.max_age, 6s, 40s),
         "from 2 * (hello time + 1s) to 2 * (forward delay - 1s)")
        ("forward-delay", duration_value(&tree.forward_delay, 4s, 30s),
         "a port to a legacy STP bridge waits twice this long")
        ("tx-hold-count", number_value(&tree.tx_hold_count, 1, 10),
         "how many BPDUs a port may send in a burst; then one a second")
        ("force-stp", flag_value(&tree.force_stp), "speak legacy STP on every port");
    // clang-format on
    OptionOwners owners;
    for (const protocols::Module& module : protocols::modules()) {
        if (module.options == nullptr) {
            continue;
        }
        auto add = line.add_group(std::string{module.title});
        for (const auto& [name, value, help] : module.options(bridge.options)) {
            add(name, value, help);
            owners.emplace_back(name, module.name);
        }
    }
    return owners;
}

void suit_protocol(const CommandLine& line, const OptionOwners& owners, Options& options) {
    const protocols::Traits& traits = options.module().traits;
    if (!line.given("priority")) {
        options.bridge.priority = traits.default_priority;
    }
    if (!traits.meshed) {
        take_interval_as_hello_time(line, options);
    }
    // Whoever slows the Hellos has a machine or a link that cannot keep time.
    if (const Duration hello = options.bridge.hello_interval; !line.given("fast-hello-interval")) {
        options.bridge.fast_hello_interval = hello >= 2ms && hello <= 10ms ? 1ms : 0ms;
    } else if (!traits.meshed) {
        options.warnings.push_back(
            fmt::format("--fast-hello-interval has no effect with {}", options.protocol));
    }
    for (const auto& [option, protocol] : owners) {
        if (line.given(option) && protocol != options.protocol) {
            options.warnings.push_back(fmt::format("--{} is an option of {}, and has no effect with {}",
                                                   option, protocol, options.protocol));
        }
    }
    // By trial, as the control plane alone knows what a protocol will take.
    BridgeConfig trial = options.bridge;
    trial.mac = Mac{2};
    trial.max_hosts = 1;
    protocols::make_protocol(options.protocol, trial);
}

} // namespace meshtree::daemon
