// Fast path's pipeline does what its decision says, by the short cut or not, and leaves the same table.
#include <random>

#include <gmock/gmock.h>

#include "each_simd.hpp"
#include "pipelines/fastpath/pipeline.hpp"
#include "rig.hpp"

namespace meshtree::dataplane::test::fastpath_pipeline_test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr Mac self{0x0600'0000'0001};
constexpr Mac other{0x0600'0000'0002};
constexpr Mac group{0x0100'5e00'0001};
constexpr PortId p0{0}, p1{1}, p2{2}, p3{3}, p4{4}, p5{5};

/// Ports 0 and 1 have hosts, 2 and 3 lead up, and 4 and 5 lead down.
ForwardingView fastpath_view(std::uint8_t generation = 0) {
    auto ways = std::make_shared<fastpath::View>();
    ways->bridge = self;
    ways->up_ports = {p2, p3};
    ways->down_ports = {p4, p5};
    ways->generations[index(p1)] = ways->generations[index(p3)] = ways->lock_generation = generation;
    ways->lock_time = 60s;
    ways->races = true;
    ways->trees = {{self, std::nullopt, {p2, p5}}, {other, p3, {p2, p4}}};
    return {
        .host_ports = {p0, p1}, .mesh_ports = {p2, p3, p4, p5}, .tree_ports = {p2, p4}, .extension = ways};
}

Bytes in_form(Form form, Bytes bytes, Mac root) {
    if (form == Form::marked) {
        bytes[Mac::size] |= 1;
    } else if (form == Form::in_tree) {
        const Bytes outer =
            frame({.to = fastpath::in_tree_mac, .from = root, .type = fastpath::ethertype_in_tree});
        bytes.insert(bytes.begin(), outer.begin(), outer.begin() + ethernet_header_size);
    }
    return bytes;
}

/// Sends frames to a rig, and works out by the decision alone what should come of them.
class Trial {
public:
    explicit Trial(Simd simd) : rig_{simd} {}

    void run(std::uint8_t generation) {
        view_ = fastpath_view(generation);
        rig_.view.publish(view_);
        rig_.live.set(p4, generation != 3);
        for (unsigned burst = 0; burst < 150; ++burst) {
            // Some bursts are all of the usual kind, so that they are sorted whole.
            const bool usual = pick(2) == 0;
            const PortId ingress = port_at(pick(6));
            // A burst is looked up all at once, so a frame that replaces a path must be its last.
            const std::size_t before = replaced_;
            for (std::size_t count = 1 + pick(usual ? 8 : burst_size); count > 0 && replaced_ == before;
                 --count) {
                send(ingress, usual);
            }
            rig_.run();
            for (std::size_t port = 0; port < due_.size(); ++port) {
                ASSERT_EQ(rig_.ports[port].take_sent(), std::exchange(due_[port], {})) << port;
            }
            ASSERT_EQ(rig_.take_data_frames(index(ingress)), std::exchange(asked_, {}));
        }
        for (std::uint64_t number = 0; number < hosts; ++number) {
            const HostKey key{host(number), vlan_of(number)};
            EXPECT_EQ(rig_.forwarding.table().find(key).without_lock(), reference_.find(key).without_lock());
        }
        age();
    }

    std::size_t directed = 0;

private:
    static constexpr std::uint64_t hosts = 48;

    static std::uint16_t vlan_of(std::uint64_t number) { return number % 48 < 36 ? 0 : 0x123; }
    std::size_t pick(std::size_t count) { return random_() % count; }

    void send(PortId ingress, bool usual) {
        const std::uint64_t from = usual || pick(8) != 0 ? 6 * pick(hosts / 6) + index(ingress) : pick(hosts);
        const std::uint16_t vlan = vlan_of(from);
        const Form form = usual || pick(6) != 0 ? Form::plain : Form{static_cast<std::uint8_t>(1 + pick(2))};
        const bool to_group = form == Form::in_tree || (!usual && pick(8) == 0);
        const Mac any_group = pick(2) == 0 ? broadcast_mac : group;
        const Mac to = to_group ? any_group : host(vlan == 0 ? pick(36) : 36 + pick(12));
        const Bytes bytes =
            frame({.to = to,
                   .from = host(from),
                   .tags = vlan == 0 ? std::vector<std::uint32_t>{} : std::vector{0x8100'0000U | vlan},
                   .size = pick(8) == 0 ? 1514U - 14 * pick(2) : 60U,
                   .serial = ++serial_});
        if (form == Form::in_tree && bytes.size() > fastpath::longest_in_tree) {
            return;
        }
        rig_.arrive(index(ingress), in_form(form, bytes, other));

        const auto path_to = [&](Mac mac) {
            return reference_.find(HostKey{mac, vlan}).path(fastpath::view_of(view_));
        };
        const auto source_path = path_to(host(from));
        const auto destination_path = path_to(to);
        const PathDecision decision =
            decide_fastpath(view_, rig_.live.get(), reference_, Instant{},
                            {ingress, form, HostKey{host(from), vlan}, HostKey{to, vlan}, bytes.size(),
                             form == Form::in_tree ? fastpath::view_of(view_).tree_of(other) : nullptr});
        replaced_ += source_path && source_path != path_to(host(from)) ? 1 : 0;
        replaced_ += destination_path && destination_path != path_to(to) ? 1 : 0;
        expect(decision, bytes, form);
    }

    void expect(const PathDecision& decision, const Bytes& bytes, Form form) {
        for (const PortId port : decision.plain | decision.wrapped) {
            const Form leaves = decision.plain.contains(port) ? Form::plain : decision.form;
            due_[index(port)].push_back(in_form(leaves, bytes, form == Form::in_tree ? other : self));
        }
        if (decision.outcome == PathDecision::Outcome::ask) {
            asked_.push_back(bytes);
        }
        directed += decision.outcome == PathDecision::Outcome::directed ? 1 : 0;
    }

    /// The burst path must not pass over an entry that needs renewing.
    void age() {
        for (PathTable* table : {&reference_, &rig_.forwarding.table()}) {
            table->for_each(0, table->layout().bucket_count, [&](HostKey key, PathEntry entry) {
                PathEntry older = entry;
                if (view_.host_ports.contains(port_at(entry.port))) {
                    older.unheard = entry.confirmed;
                } else {
                    older.unused = entry.confirmed;
                }
                table->exchange(key, entry, older);
            });
        }
    }

    BasicRig<FastpathForwarding> rig_;
    PathTable reference_{{.max_hosts = 1024}};
    ForwardingView view_;
    std::mt19937 random_{1};
    std::uint32_t serial_ = 0;
    std::size_t replaced_ = 0;
    std::array<std::vector<Bytes>, 6> due_;
    std::vector<Bytes> asked_;
};

using FastpathAgreement = SimdTest;

TEST_P(FastpathAgreement, FramesLeaveAsTheDecisionSaysAndInOrder) {
    Trial trial{simd()};
    for (std::uint8_t generation = 0; generation < 6; ++generation) {
        ASSERT_NO_FATAL_FAILURE(trial.run(generation));
    }
    EXPECT_GT(trial.directed, 1500U);
}

INSTANTIATE_TEST_SUITE_P(EachInstructionSet, FastpathAgreement, each_simd(false), simd_test_name);

TEST(FastpathPipeline, TheFirstCopyLocksAndLaterOnesAreCounted) {
    BasicRig<FastpathForwarding> rig;
    rig.view.publish(fastpath_view());
    const Bytes broadcast = frame({broadcast_mac, host(1)});
    for (const std::size_t port : {3, 5, 2}) {
        rig.arrive(port, broadcast);
        rig.run();
    }
    for (const std::size_t port : {0, 1, 4, 5}) {
        EXPECT_THAT(rig.ports[port].take_sent(), ElementsAre(broadcast)) << port;
    }
    EXPECT_THAT(rig.ports[2].take_sent(), IsEmpty()); // It came down, and may not go up.
    EXPECT_EQ(rig.counters(5).drops["duplicate"] + rig.counters(2).drops["duplicate"], 2U);
    EXPECT_EQ(rig.forwarding.find_host(HostKey{host(1)}), fastpath::lock_at(p3));

    rig.arrive(0, frame({host(1), host(2)}));
    rig.run();
    EXPECT_EQ(rig.ports[3].take_sent().size(), 1U);
    EXPECT_EQ(rig.forwarding.find_host(HostKey{host(1)}), fastpath::path_by(p3));
    EXPECT_THAT(rig.take_new_hosts(0), ElementsAre(HostKey{host(2)}));
}

// These bytes are version 1 of the outer header, as docs/fastpath-wire-format.md gives it.
TEST(FastpathPipeline, MulticastGetsTheOuterHeaderAndNothingElseIsBelievedInOne) {
    BasicRig<FastpathForwarding> rig;
    rig.view.publish(fastpath_view());
    const Bytes multicast = frame({group, host(1)});
    Bytes wrapped{0x03, 0x4d, 0x54, 0x50, 0x01, 0x01, 0x06, 0x00, 0x00, 0x00, 0x00, 0x01, 0x88, 0xb6};
    wrapped.insert(wrapped.end(), multicast.begin(), multicast.end());
    rig.arrive(0, multicast);
    rig.run();
    EXPECT_THAT(rig.ports[1].take_sent(), ElementsAre(multicast));
    EXPECT_THAT(rig.ports[2].take_sent(), ElementsAre(wrapped));
    EXPECT_THAT(rig.ports[5].take_sent(), ElementsAre(wrapped));

    rig.arrive(0, wrapped);
    rig.arrive(3, Bytes(wrapped.begin(), wrapped.begin() + 20));
    for (const Mac inner : {host(2), bridge_group_mac, protocol_group_mac(4), nearest_bridge_mac}) {
        rig.arrive(3, in_form(Form::in_tree, frame({inner, host(1)}), other));
    }
    rig.arrive(3, in_form(Form::in_tree, multicast, host(9)));
    rig.run();
    EXPECT_EQ(rig.counters(0).drops["group_source"], 1U);
    EXPECT_EQ(rig.counters(3).drops["runt"], 1U);
    EXPECT_EQ(rig.counters(3).drops["off_tree"], 5U);
    for (QueuePort& port : rig.ports) {
        EXPECT_THAT(port.take_sent(), IsEmpty());
    }
}

} // namespace
} // namespace meshtree::dataplane::test::fastpath_pipeline_test
