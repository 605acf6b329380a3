#include <random>

#include <gmock/gmock.h>

#include "../common/support.hpp"
#include "daemon/config/edits.hpp"
#include "daemon/config/port_options.hpp"
#include "daemon/config/running_config.hpp"

namespace meshtree::daemon::running_config_test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using Words = std::vector<std::string>;

Options random_options(std::mt19937& random) {
    const auto one_of = [&](const Words& choices) { return choices[random() % choices.size()]; };
    const std::vector<Words> flags{
        {"--name", one_of({"rack #3", " padded ", "\"quoted\"", "it's", "a\" #b", "x=y", "[port z]", "#1"})},
        {"--protocol", one_of({"mtp", "rstp", "AMSTP", "fastpath"})},
        {"--mtu", "9000"},
        {"--hello-interval", "2s"},
        {"--mac", "02:00:00:00:00:09"},
        {"--force-stp"},
        {"--telemetry"},
        {"--metrics", "[::1]:9464"},
        {"--max-vids", "5"},
        {"--virtio-user", "no"},
        {"--local-port", "mesh0"},
        {"--trunk-vlans", "a=10,20-29", "--trunk-vlans", "a=40", "--static-host", "a=02:00:00:00:00:01@10"},
        {"--mt-port", "net_memif0", "--port-cost", "net_memif0=20"},
        {"--", "-l", "0,1", "--huge-dir", "/a b/it's", "--lcores=(0,1)@0"}};
    Words arguments{"--port", "a", "--port", "net_memif0,role=server"};
    for (const Words& flag : flags) {
        if (random() % 2 == 0) {
            arguments.insert(arguments.end(), flag.begin(), flag.end());
        }
    }
    Options options = parse_options(arguments).value();
    set_port(options, add_port(options, "b"),
             Words{one_of({"access-vlan=7", "disabled=yes", "cost=default"})});
    set_switch(options, Words{one_of({"priority=4096", "log-level=debug", "protocol-rate=0"})});
    configure_ports(options);
    return options;
}

auto essence(const Options& options) {
    const BridgeConfig& bridge = options.bridge;
    return std::tie(bridge.name, bridge.priority, bridge.ports, bridge.mtu, bridge.hello_interval,
                    bridge.spanning_tree.force_stp, options.protocol, options.mac, options.monitoring,
                    options.disabled, options.log_level, options.authentication.frames_per_second,
                    options.dataplane.ports, options.dataplane.policies, options.dataplane.eal_arguments,
                    options.dataplane.virtio_user);
}

TEST(RunningConfig, ReadBackItIsTheSame) {
    const test::ScratchFolder folder;
    for (unsigned seed = 1; seed <= 200; ++seed) {
        std::mt19937 random{seed};
        const Options running = random_options(random);
        const std::string text = config_text(running);
        const Options loaded = parse_options(Words{"--config", folder.write("saved.conf", text)}).value();
        ASSERT_TRUE(essence(loaded) == essence(running)) << text;
        ASSERT_EQ(config_text(loaded), text);
        ASSERT_THAT(describe_changes(loaded, running), IsEmpty());
    }
}

TEST(RunningConfig, PortsAreComparedByNameAndNotByNumber) {
    const Options filed = parse_options(Words{"--port", "a", "--port", "b", "--port-cost", "b=5"}).value();
    const Options running = parse_options(Words{"--port", "b", "--port", "c", "--priority", "0"}).value();
    EXPECT_THAT(describe_changes(filed, running),
                ElementsAre("port 1 (a): removed", "port 1 (b): port-cost = default", "port 2 (c): added",
                            "priority = 0"));
}

} // namespace
} // namespace meshtree::daemon::running_config_test
