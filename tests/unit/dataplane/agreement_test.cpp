// The workers' burst paths against the one definition of forwarding: random views, tables and frames go
// through a worker, for each instruction set, and must come out as decide_mtp() says, byte for byte.
#include <map>
#include <random>
#include <set>

#include "each_simd.hpp"
#include "features/flow_hash.hpp"
#include "meshtree/ethernet.hpp"
#include "rig.hpp"

namespace meshtree::dataplane::test::agreement_test {
namespace {

constexpr std::size_t remote_switches = 4;
constexpr std::size_t stations = 24;
constexpr std::array<std::uint16_t, 3> vlans{0, 5, 0xabc};

/// With a large table, a worker holds each burst back until it has received the next.
class Agreement : public SimdTest {
protected:
    Agreement() {
        if (large_table()) {
            crowd(rig.hosts, stations);
        }
    }

    std::size_t below(std::size_t bound) { return random() % bound; }
    bool one_in(std::size_t times) { return below(times) == 0; }
    PortSet some_of(PortSet ports) { return ports & PortSet::from_bits(random()); }

    void shuffle_switch() {
        const PortSet all = PortSet::first(Rig::port_count);
        view = view_with_hosts(some_of(all));
        view.mesh_ports = all - view.host_ports - some_of(some_of(all));
        view.tree_ports = some_of(view.mesh_ports);
        view.learning_ports = some_of(some_of(view.host_ports));
        view.host_ports = view.host_ports - view.learning_ports;
        for (std::size_t i = 0; i < remote_switches; ++i) {
            view.routes.push_back({some_of(view.mesh_ports), some_of(view.mesh_ports)});
        }
        rig.view.publish(view);
        for (const PortId port : all) {
            rig.live.set(port, !one_in(8));
        }
        for (std::size_t station = 1; station <= stations; ++station) {
            for (const std::uint16_t vlan : vlans) {
                const HostChange change{HostKey{host(station), vlan}, any_location()};
                rig.hosts.apply({&change, 1});
                table[change.key] = change.location;
            }
        }
        if (one_in(4)) {
            std::vector<HostTable::Host> idle;
            rig.hosts.sweep(0, rig.hosts.bucket_count(), idle);
        }
    }

    /// Among them flushed generations, and a switch that the view does not have yet.
    Location any_location() {
        if (one_in(6)) {
            return Location::unknown;
        }
        return one_in(2) ? remote_location(below(remote_switches + 1))
                         : local_location(port_at(below(Rig::port_count)), one_in(8) ? 1 : 0);
    }

    FrameSpec any_frame() {
        constexpr std::array odd_destinations{broadcast_mac,
                                              Mac{0x0100'5e00'0001},
                                              Mac{0x034d'5450'0100},
                                              Mac{0x0180'c200'0001},
                                              Mac{0x0180'c200'000f},
                                              Mac{0x0180'c200'0010},
                                              Mac{}};
        constexpr std::array<std::size_t, 9> odd_sizes{1, 13, 14, 17, 18, 42, 1522, 1523, 5000};
        FrameSpec spec{.to = one_in(6) ? odd_destinations.at(below(odd_destinations.size()))
                                       : host(1 + below(stations)),
                       .from = one_in(30) ? Mac{} : host(1 + below(stations)),
                       .size = one_in(6) ? odd_sizes.at(below(odd_sizes.size())) : 60,
                       .serial = static_cast<std::uint32_t>(random())};
        if (one_in(6)) {
            spec.from = Mac{spec.from.number() | mark};
        }
        while (spec.tags.size() < 2 && one_in(3)) {
            const std::uint32_t type = one_in(2) ? ethertype_customer_tag : ethertype_service_tag;
            spec.tags.push_back(type << 16 | below(16) << 12 | vlans.at(below(vlans.size())));
        }
        return spec;
    }

    /// Whole bursts of these take the shortest cut of all.
    FrameSpec usual_frame(PortId ingress) {
        FrameSpec spec = any_frame();
        for (int attempt = 0; attempt < 300; ++attempt, spec = any_frame()) {
            const auto vlan = static_cast<std::uint16_t>(spec.tags.empty() ? 0 : spec.tags.front() & 0xfff);
            const PortSet ways = view.route(table[HostKey{spec.to, vlan}]).next & rig.live.get();
            const bool known = !view.host_ports.contains(ingress) ||
                               table[HostKey{spec.from, vlan}] == local_location(ingress, 0);
            if (known && is_station(HostKey{spec.from}) && ways.size() == 1 && !ways.contains(ingress) &&
                spec.size >= 18 && spec.size <= standard_frame_size) {
                break;
            }
        }
        return spec;
    }

    void expect(PortId ingress, const FrameSpec& spec) {
        const Mac source{spec.from.number() & ~mark};
        const auto vlan = static_cast<std::uint16_t>(spec.tags.empty() ? 0 : spec.tags.front() & 0xfff);
        if (spec.size < (spec.tags.empty() ? 14 : 18) || is_link_local(spec.to) || source == Mac{}) {
            ++drops;
            return;
        }
        Bytes bytes = frame(spec);
        const MtpFacts facts{ingress,
                             spec.to.is_group(),
                             spec.from.is_group(),
                             table[HostKey{source, vlan}],
                             table[HostKey{spec.to, vlan}],
                             flow_hash(bytes, Rig::flow_seed)};
        if ((view.host_ports | view.learning_ports).contains(ingress) && !facts.marked &&
            facts.source != local_location(ingress, 0)) {
            new_hosts.emplace(source, vlan);
        }
        const MtpDecision decision = decide_mtp(view, rig.live.get(), facts);
        drops += decision.drop ? 1 : 0;
        for (const PortId port : decision.plain | decision.marked) {
            bytes[Mac::size] = (bytes[Mac::size] & 0xfe) | (decision.marked.contains(port) ? 1 : 0);
            bytes.size() > rig.ports.at(index(port)).limit ? void(++drops)
                                                           : expected.at(index(port)).push_back(bytes);
        }
    }

    static constexpr std::uint64_t mark = 0x0100'0000'0000;
    std::mt19937_64 random{2024};
    Rig rig{simd()};
    ForwardingView view;
    std::map<HostKey, Location> table;
    std::array<std::vector<Bytes>, Rig::port_count> expected;
    std::set<HostKey> new_hosts;
    std::uint64_t drops = 0;
};

TEST_P(Agreement, FramesLeaveAsTheDecisionSaysAndInOrder) {
    std::uint64_t frames_sent = 0;
    std::uint64_t bytes_sent = 0;
    std::set<std::pair<std::size_t, HostKey>> reported;
    for (int round = 0; round < 600; ++round) {
        SCOPED_TRACE(round);
        shuffle_switch();
        const std::size_t ingress = below(Rig::port_count);
        for (std::size_t left = 1 + below(200); left > 0; --left) {
            const FrameSpec spec =
                round % 3 == 0 && !one_in(200) ? usual_frame(port_at(ingress)) : any_frame();
            rig.arrive(ingress, frame(spec));
            expect(port_at(ingress), spec);
        }
        rig.run();

        for (std::size_t port = 0; port < Rig::port_count; ++port) {
            for (const Bytes& bytes : expected.at(port)) {
                ++frames_sent;
                bytes_sent += bytes.size();
            }
            ASSERT_EQ(rig.ports.at(port).take_sent(), std::exchange(expected.at(port), {}))
                << "port " << port;
        }
        for (const HostKey key : rig.take_new_hosts(ingress)) {
            ASSERT_TRUE(new_hosts.contains(key));
            reported.emplace(ingress, key);
        }
        // A report is held back if it was made a moment ago.
        for (const HostKey key : std::exchange(new_hosts, {})) {
            ASSERT_TRUE(reported.contains({ingress, key}));
        }
    }

    PortCounters sum;
    for (const PortStats& stats : rig.worker->stats()) {
        stats.add_to(sum);
    }
    EXPECT_GT(frames_sent, 20'000U);
    EXPECT_EQ(sum.tx_frames, frames_sent);
    EXPECT_EQ(sum.tx_bytes, bytes_sent);
    for (const auto& [reason, count] : sum.drops) {
        drops -= count;
    }
    EXPECT_EQ(drops, 0U) << "each drop is counted once";
}

INSTANTIATE_TEST_SUITE_P(EachInstructionSet, Agreement, each_simd(false, true), simd_test_name);

} // namespace
} // namespace meshtree::dataplane::test::agreement_test
