#include <gmock/gmock.h>

#include "daemon/config/edits.hpp"
#include "daemon/config/port_options.hpp"

namespace meshtree::daemon::edits_test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;
using Words = std::vector<std::string>;

Options options_of(const Words& arguments) {
    return parse_options(arguments).value();
}

TEST(Edits, APortKeepsItsNumberAndANewOneTakesAVacancy) {
    Options options = options_of({"--port", "a", "--port", "b", "--port", "c", "--port-cost", "b=5"});
    remove_port(options, port_called(options, "2"));
    EXPECT_EQ(port_called(options, "c"), port_at(2));
    for (const char* gone : {"b", "2", ""}) {
        EXPECT_THAT([&] { port_called(options, gone); },
                    ThrowsMessage<std::invalid_argument>(HasSubstr("no port")));
    }
    EXPECT_EQ(add_port(options, "net_null0,size=64"), port_at(1));
    EXPECT_EQ(add_port(options, "d"), port_at(3));
    configure_ports(options);
    EXPECT_EQ(options.bridge.ports[1].path_cost, 0U);
}

TEST(Edits, ASettingReplacesAllOfItsValuesAndNoOthers) {
    Options options =
        options_of({"--port", "a", "--mt-port", "a", "--port-cost", "a=5", "--port-priority", "a=16"});
    set_port(options, port_at(0), Words{"Mesh_Port = no", "cost=default", "trunk-vlans=1", "trunk-vlans=3"});
    set_port(options, port_at(0), Words{"trunk-vlans=4", "trunk-vlans=5", "disabled=yes"});
    configure_ports(options);
    EXPECT_EQ(options.bridge.ports[0], PortConfig{.priority = 16});
    EXPECT_EQ(options.dataplane.policies[0].vlans.tagged, dataplane::VlanSet{0b110000});
    EXPECT_EQ(options.disabled, PortSet{port_at(0)});
}

TEST(Edits, AReloadLeavesWhatCommandsChangedUnlessItChangesTheSame) {
    const Options before = options_of({"--port", "a", "--port", "b", "--port", "c", "--port-cost", "a=5"});
    const Options after = options_of({"--port", "e", "--port", "b", "--port", "a", "--port-cost", "a=6"});
    Options running = before;
    add_port(running, "d");
    remove_port(running, port_at(1));
    set_port(running, port_at(0), Words{"cost=9", "priority=32"});
    set_switch(running, Words{"priority=4096"});

    follow_files(running, before, after);
    configure_ports(running);
    EXPECT_THAT(running.dataplane.ports, ElementsAre("a", "e", "", "d"));
    EXPECT_EQ(running.bridge.ports[0], (PortConfig{.path_cost = 6, .priority = 32}));
    EXPECT_EQ(running.bridge.priority, 4096);
}

TEST(Edits, ASwitchHasRoomForSoManyPorts) {
    Options options = options_of({"--port", "0"});
    for (std::size_t port = 1; port < max_ports; ++port) {
        add_port(options, std::to_string(port));
    }
    EXPECT_THAT([&] { add_port(options, "more"); },
                ThrowsMessage<std::invalid_argument>(HasSubstr("at most 128")));
}

} // namespace
} // namespace meshtree::daemon::edits_test
