#include "daemon/config/protocol_options.hpp"

#include <array>

#include "daemon/config/option_values.hpp"
#include "protocols.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;

/// One step better than the standard's, so that an ABridge is the root of its access networks.
constexpr std::uint16_t abridge_priority = 28672;

struct Belonging {
    const char* option;
    std::string_view protocol;
};

constexpr std::array<Belonging, 7> belongings{{{"max-vids", "mtp"},
                                               {"nrstp", "amstp"},
                                               {"registrar", "amstp"},
                                               {"registration-time", "amstp"},
                                               {"max-hops", "amstp"},
                                               {"lock-time", "fastpath"},
                                               {"beacon-interval", "fastpath"}}};

/// RSTP's hellos are its BPDUs, which the standard times in whole seconds.
void take_interval_as_hello_time(const CommandLine& line, Options& options) {
    BridgeConfig& bridge = options.bridge;
    Duration& hello_time = bridge.spanning_tree.hello_time;
    if (line.given("hello-interval")) {
        const bool overruled = line.given("hello-time");
        hello_time = overruled ? hello_time : std::chrono::ceil<std::chrono::seconds>(bridge.hello_interval);
        if (hello_time != bridge.hello_interval) {
            options.warnings.push_back(
                fmt::format("the hello interval is {}, not {}: {}", format_duration(hello_time),
                            format_duration(bridge.hello_interval),
                            overruled ? "rstp goes by --hello-time" : "rstp counts in whole seconds"));
        }
    }
    bridge.hello_interval = hello_time;
}

} // namespace

void add_protocol_options(CommandLine& line, BridgeConfig& bridge) {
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
    line.add_group("MTP")
        ("max-vids", number_value(&bridge.max_vids, 1, BridgeConfig::vid_limit),
         "how many VIDs to keep for each tree");
    line.add_group("AMSTP")
        ("nrstp", flag_value(&bridge.amstp.nrstp), "send one BPDU for each tree instance")
        ("registrar", flag_value(&bridge.amstp.registrar), "be an ARP server and registrar")
        ("registration-time", duration_value(&bridge.amstp.registration_time, 1s, 12h),
         "a registration that is not refreshed lasts this long")
        ("max-hops", number_value(&bridge.amstp.max_hops, 1), "how far a tree instance reaches");
    line.add_group("Fast path")
        ("lock-time", duration_value(&bridge.fastpath.lock_time, 10ms, 60s),
         "a path that no reply confirms lasts this long")
        ("beacon-interval", duration_value(&bridge.fastpath.beacon_interval, 10ms, 60s),
         "between the beacons that keep a multicast tree alive");
    // clang-format on
}

void suit_protocol(const CommandLine& line, Options& options) {
    if (options.protocol == "amstp" && !line.given("priority")) {
        options.bridge.priority = abridge_priority;
    }
    if (options.protocol == "rstp") {
        take_interval_as_hello_time(line, options);
    }
    for (const auto& [option, protocol] : belongings) {
        if (line.given(option) && protocol != options.protocol) {
            options.warnings.push_back(fmt::format("--{} is an option of {}, and has no effect with {}",
                                                   option, protocol, options.protocol));
        }
    }
    // By trial, as the control plane alone knows which protocols there are and what they will take.
    BridgeConfig trial = options.bridge;
    trial.mac = Mac{2};
    trial.max_hosts = 1;
    make_protocol(options.protocol, trial);
}

} // namespace meshtree::daemon
