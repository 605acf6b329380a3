// meshtreed's flags and configuration file, and the address that a switch gives itself.
#include <gmock/gmock.h>

#include "../common/support.hpp"
#include "amstp/config.hpp"
#include "daemon/config/identity.hpp"
#include "daemon/config/options.hpp"
#include "fastpath/config.hpp"
#include "mtp/config.hpp"

namespace meshtree::daemon::options_test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using Args = std::vector<std::string>;

Options parse(const Args& args) {
    return parse_options(args).value();
}

Options parse_file(const std::string& bytes, Args args = {}) {
    const test::ScratchFolder folder;
    args.insert(args.begin(), {"--config", folder.write("switch.conf", bytes)});
    return parse(args);
}

TEST(Options, TheContractsSpellingsAreRead) {
    const Options options = parse({"--port",
                                   "eth1",
                                   "--port",
                                   "net_memif0,role=server",
                                   "--host-port",
                                   "net_memif0",
                                   "--name",
                                   "left",
                                   "--socket",
                                   "/tmp/s",
                                   "--priority",
                                   "4096",
                                   "--max-hosts",
                                   "7",
                                   "--hello-interval",
                                   "1.5ms",
                                   "--poll=busy",
                                   "--mac",
                                   "02:AB:00:00:00:01",
                                   "--",
                                   "-l",
                                   "0,1",
                                   "--port"});
    EXPECT_THAT(options.dataplane.ports, ElementsAre("eth1", "net_memif0,role=server"));
    EXPECT_FALSE(options.bridge.ports.at(0).declared_host);
    EXPECT_TRUE(options.bridge.ports.at(1).declared_host);
    EXPECT_EQ(options.bridge.name, "left");
    EXPECT_EQ(options.socket, "/tmp/s");
    EXPECT_EQ(options.bridge.priority, 4096);
    EXPECT_EQ(options.bridge.max_hosts, 7U);
    EXPECT_EQ(options.dataplane.max_hosts, 7U);
    EXPECT_EQ(options.bridge.hello_interval, 1500us);
    EXPECT_EQ(options.dataplane.poll, dataplane::PollMode::busy);
    EXPECT_EQ(options.mac, Mac{0x02ab00000001});
    EXPECT_EQ(parse_switch_mac("02ab.0000.0001"), options.mac);
    EXPECT_THAT(options.dataplane.eal_arguments, ElementsAre("-l", "0,1", "--port"));
}

TEST(Options, ABadValueNamesItsOptionAndTheRemedy) {
    const std::vector<std::pair<Args, std::string>> cases{
        {{"--priority", "5000"}, "--priority: 5000 is not a multiple of 4096; use 4096 or 8192"},
        {{"--priority", "65536"}, "from 0 to 61440"},
        {{"--priority", "-4096"}, "from 0 to 61440"},
        {{"--max-hosts", "0"}, "--max-hosts: '0' is not a whole number from 1"},
        {{"--max-hosts", "1e6"}, "'1e6' is not a whole number"},
        {{"--max-vids", "9"}, "from 1 to 8"},
        {{"--hello-interval", "10"}, "a number and a unit"},
        {{"--hello-interval", "0ms"}, "use 100us to 10s"},
        {{"--ageing-time", "1ms"}, "or 0s"},
        {{"--poll", "lazy"}, "adaptive, busy"},
        {{"--mac", "01:00:00:00:00:01"}, "not a unicast MAC"},
        {{"--mac", "02:00:00:00:00"}, "not a unicast MAC"},
        {{"--name", "two\nlines"}, "no control characters"},
        {{"--host-port", "eth"}, "add '--port eth'"},
        {{"--host-port", "eth1", "--mt-port", "eth1"}, "choose one"},
        {{"--mesh-port", "eth1", "--edge-port", "eth1"}, "choose one"},
        {{"--port-cost", "eth1"}, "--port-cost: 'eth1' is not of the form PORT=N"},
        {{"--port-cost", "eth1=0"}, "from 1 to 200000000"},
        {{"--port-cost", "eth1=5", "--port-cost", "eth1=6"}, "has two values"},
        {{"--port-priority", "eth1=20"}, "use 16 or 32"},
        {{"--edge-port", "eth1=maybe"}, "yes, no, auto"},
        {{"--root-guard", "eth2"}, "--root-guard: 'eth2' is not among the ports"},
        {{"--force-stp=perhaps"}, "neither yes nor no"},
        {{"--hello-time", "100ms"}, "use 1s to 10s"},
        {{"--hello-time", "1.5s"}, "whole"},
        {{"--forward-delay", "4s"}, "use a max age of at most 6s"},
        {{"--protocol", "rstp", "--hello-interval", "10s"}, "too short for a hello time of 10s"},
        {{"--max-hops", "256"}, "from 1 to 255"},
        {{"--prio", "0"}, "unrecognised option '--prio'"},
        {{"eth2"}, "too many arguments"},
        {{"--config", "/no/such/file"}, "/no/such/file"},
    };
    for (const auto& [flags, message] : cases) {
        Args args{"--port", "eth1"};
        args.insert(args.end(), flags.begin(), flags.end());
        EXPECT_THAT(test::error_of([&] { parse(args); }), HasSubstr(message));
    }
    EXPECT_THAT(test::error_of([] { parse({}); }), HasSubstr("no ports"));
    EXPECT_THAT(test::error_of([] { parse(Args(max_ports + 1, "--port=p")); }), HasSubstr("are too many"));
}

TEST(Options, TimersAreCheckedTogetherInAnyOrder) {
    Args timers{"--forward-delay=4s", "--hello-time=1s", "--max-age=6s", "--port=a"};
    do {
        const SpanningTreeConfig tree = parse(timers).bridge.spanning_tree;
        EXPECT_EQ(std::tuple(tree.hello_time, tree.max_age, tree.forward_delay), std::tuple(1s, 6s, 4s));
    } while (std::ranges::next_permutation(timers).found);
    EXPECT_EQ(parse_file("forward-delay = 4s\nport = a", {"--max-age=6s"}).bridge.spanning_tree.max_age, 6s);
}

TEST(Options, EachPortHasSettingsOfItsOwn) {
    const Options options = parse_file("port = a\nport = net_memif0,role=server\nport-cost = a = 7\n"
                                       "port-priority = net_memif0=16\nedge-port = a\nbpdu-guard = a\n"
                                       "point-to-point = net_memif0=No\nroot-guard = net_memif0,role=server\n"
                                       "force-stp = yes\ntx-hold-count = 3\nageing-time = 9s");
    using Choice = PortConfig::Choice;
    const auto settings = [&](std::size_t at) {
        const PortConfig& port = options.bridge.ports.at(at);
        return std::tuple{port.path_cost,      port.priority,   port.edge,
                          port.point_to_point, port.bpdu_guard, port.root_guard};
    };
    EXPECT_EQ(settings(0), std::tuple(7U, 128, Choice::yes, Choice::automatic, true, false));
    EXPECT_EQ(settings(1), std::tuple(0U, 16, Choice::automatic, Choice::no, false, true));
    EXPECT_TRUE(options.bridge.spanning_tree.force_stp);
    EXPECT_EQ(options.bridge.spanning_tree.tx_hold_count, 3U);
    EXPECT_EQ(options.bridge.ageing_time, 9s);
    EXPECT_EQ(options.dataplane.ageing_time, 9s);
}

TEST(Options, WithRstpTheHelloIntervalIsTheHelloTime) {
    const Options exact = parse({"--port=a", "--protocol=RSTP", "--hello-interval=3s"});
    EXPECT_EQ(exact.bridge.spanning_tree.hello_time, 3s);
    EXPECT_THAT(exact.warnings, ElementsAre());
    const Options rounded = parse({"--port=a", "--protocol=rstp", "--hello-interval=10ms"});
    EXPECT_EQ(rounded.bridge.spanning_tree.hello_time, 1s);
    EXPECT_THAT(rounded.warnings, ElementsAre(HasSubstr("is 1s, not 10ms")));
    EXPECT_EQ(parse({"--port=a", "--hello-interval=3s"}).bridge.spanning_tree.hello_time, 2s);
}

TEST(Options, AnABridgeHasABetterPriorityUnlessItIsGivenOne) {
    EXPECT_EQ(parse({"--port=a"}).bridge.priority, 32768);
    EXPECT_EQ(parse_file("protocol = amstp\nport = a").bridge.priority, 28672);
    EXPECT_EQ(parse_file("priority = 32768\nport = a", {"--protocol=amstp"}).bridge.priority, 32768);
}

TEST(Options, AnotherProtocolsOptionIsWarnedOf) {
    const Options options = parse({"--registrar", "--nrstp", "no", "--lock-time=1s", "--port=a"});
    EXPECT_TRUE(options.bridge.options.get<amstp::Config>().registrar);
    EXPECT_FALSE(options.bridge.options.get<amstp::Config>().nrstp);
    EXPECT_EQ(options.bridge.options.get<fastpath::Config>().lock_time, 1s);
    EXPECT_THAT(options.warnings,
                testing::Contains("--registrar is an option of amstp, and has no effect with mtp"));
}

TEST(Options, AFileAsPeopleSaveItIsRead) {
    const Options options =
        parse_file("\xef\xbb\xbf# The left one\r\n\r\n Port\t= eth1  # uplink\r\n"
                   "port=net_memif0,role=server\r\nname = \"Zürich 1\"\r\nMAX_HOSTS = 9\r\n"
                   "; cores\r\neal = -l 0,1");
    EXPECT_THAT(options.dataplane.ports, ElementsAre("eth1", "net_memif0,role=server"));
    EXPECT_EQ(options.bridge.name, "Zürich 1");
    EXPECT_EQ(options.bridge.max_hosts, 9U);
    EXPECT_THAT(options.dataplane.eal_arguments, ElementsAre("-l", "0,1"));
}

TEST(Options, FlagsOverrideTheFile) {
    const Options options = parse_file("port = a\nport = b\npriority = 0\nmax-vids = 2\neal = -l 0\n",
                                       {"--port", "c", "--priority", "32768", "--", "-l", "1"});
    EXPECT_THAT(options.dataplane.ports, ElementsAre("c"));
    EXPECT_EQ(options.bridge.priority, 32768);
    EXPECT_EQ(options.bridge.options.get<mtp::Config>().max_vids, 2U);
    EXPECT_THAT(options.dataplane.eal_arguments, ElementsAre("-l", "1"));
}

TEST(Options, AnErrorInAFileNamesItsLine) {
    const auto error = [](const std::string& line) {
        return test::error_of([&] { parse_file("port = a\nname = n\n" + line); });
    };
    EXPECT_THAT(error("colour = red"), HasSubstr("switch.conf:3: 'colour' is no option"));
    EXPECT_THAT(error("config = other"), HasSubstr("switch.conf:3: 'config' is no option"));
    EXPECT_THAT(error("priority = 1"), HasSubstr("switch.conf:3: 1 is not a multiple"));
    EXPECT_THAT(error("port-cost = a=x"), HasSubstr("switch.conf:3: 'x' is not a whole number"));
    EXPECT_THAT(error("port b"), HasSubstr("switch.conf:3: 'port b' is not of the form"));
    EXPECT_THAT(error("name = m"), HasSubstr("switch.conf:3: 'name' is set twice"));
}

TEST(Options, ASectionNamesAPortAndHoldsItsOptions) {
    const Options options = parse_file("port = a\r\n[ Port  b ]  # second\r\n Cost = 7\r\nHost_Port=Yes\r\n"
                                       "[port \"net_memif0,role=server\"]\nbpdu-guard = on\n"
                                       "[port a]\npriority = 16\n[SWITCH]\npriority = 4096");
    EXPECT_THAT(options.dataplane.ports, ElementsAre("a", "b", "net_memif0,role=server"));
    const std::vector<PortConfig>& ports = options.bridge.ports;
    EXPECT_EQ(ports[0].priority, 16);
    EXPECT_EQ(ports[1].path_cost, 7U);
    EXPECT_TRUE(ports[1].declared_host && ports[2].bpdu_guard && !ports[2].declared_host);
    EXPECT_EQ(options.bridge.priority, 4096);
}

TEST(Options, AnUnknownKeyGetsItsLineAndTheNearest) {
    const auto error = [](const std::string& text) { return test::error_of([&] { parse_file(text); }); };
    EXPECT_THAT(error("port = a\naging-time = 1s"),
                HasSubstr(":2: 'aging-time' is no option for a file, and the nearest is 'ageing-time'"));
    EXPECT_THAT(error("prio = 0"), HasSubstr("the nearest is 'priority'"));
    EXPECT_THAT(error("[port a]\n\nroot-gaurd = yes"),
                HasSubstr(":3: 'root-gaurd' is no option of a port, and the nearest is 'root-guard'"));
    EXPECT_THAT(error("[port a]\ncost = x"), HasSubstr(":2: 'x' is not a whole number"));
    EXPECT_THAT(error("[eth1]"), HasSubstr(":1: '[eth1]' is no section"));
    EXPECT_THAT(error("[port a"), HasSubstr(":1: '[port a' is no section"));
}

TEST(Identity, TheLowestRealAddressNamesTheSwitch) {
    const std::vector<Mac> addresses{Mac{9}, Mac{}, Mac{5}, Mac{7}};
    EXPECT_EQ(default_switch_mac(addresses, "/tmp/a"), Mac{5});
}

TEST(Identity, WithoutOneTheAddressIsStableAndDiffersBySocket) {
    const Mac mac = default_switch_mac({}, "/tmp/a");
    EXPECT_EQ(mac, default_switch_mac({}, "/tmp/../tmp/a"));
    EXPECT_NE(mac, default_switch_mac({}, "/tmp/b"));
    EXPECT_EQ(mac.bytes()[0] & 3, 2) << "unicast and locally administered";
}

} // namespace
} // namespace meshtree::daemon::options_test
