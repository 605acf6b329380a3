// AMSTP's short cuts against the one definition of its forwarding: random views, tables and frames go through
// a worker, for each instruction set, and must come out as decide_amstp() says, byte for byte.
#include <map>
#include <random>
#include <set>

#include "amstp_rig.hpp"
#include "each_simd.hpp"

namespace meshtree::dataplane::test::amstp_agreement_test {
namespace {

constexpr std::size_t stations = 24;
constexpr std::array<std::uint16_t, 3> vlans{0, 5, 0xabc};

struct Arrival {
    FrameSpec inner;
    bool wrapped = false;
    Mac egress;
    Mac ingress;

    HostKey key(Mac mac) const {
        return HostKey{mac, static_cast<std::uint16_t>(inner.tags.empty() ? 0 : inner.tags.front() & 0xfff)};
    }
    bool sound() const { return inner.size >= (inner.tags.empty() ? 14 : 18) && is_station(key(inner.from)); }
    Bytes bytes() const { return wrapped ? wrap(egress, ingress, frame(inner)) : frame(inner); }
};

class AmstpAgreement : public SimdTest, public AmstpRig {
protected:
    AmstpAgreement() : AmstpRig{simd()} {
        if (large_table()) {
            crowd(hosts, stations);
        }
    }

    std::size_t below(std::size_t bound) { return random() % bound; }
    bool one_in(std::size_t times) { return below(times) == 0; }
    PortSet some_of(PortSet set) { return set & PortSet::from_bits(random()); }
    template <typename Choices>
    auto one_of(const Choices& choices) {
        return choices.at(below(choices.size()));
    }

    void shuffle_switch() {
        const PortSet all = PortSet::first(port_count);
        const PortSet access = some_of(all);
        topology = view_with_hosts(access - some_of(some_of(some_of(all))));
        topology.learning_ports = access - topology.host_ports;
        for (const PortId port : topology.learning_ports) {
            topology.port_locations.at(index(port)) = local_location(port, 0);
        }
        const PortSet core = topology.mesh_ports = all - access - some_of(some_of(some_of(all)));
        for (std::size_t n = 0; n < instances; ++n) {
            const bool rooted = n > 0 && !core.empty() && !one_in(8);
            const PortSet root_port = rooted ? PortSet{core.nth(below(core.size()))} : PortSet{};
            topology.routes.push_back({root_port, rooted ? some_of(core) - root_port : PortSet{}});
            trees.branches.set(n, some_of(core) - root_port);
        }
        trees.resolves = one_in(2);
        chains = one_in(4);
        publish();
        for (const PortId port : all) {
            live.set(port, !one_in(12));
        }
        for (std::size_t station = 1; station <= stations; ++station) {
            for (const std::uint16_t vlan : vlans) {
                const HostChange change{HostKey{host(station), vlan}, any_location()};
                hosts.apply({&change, 1});
                table[change.key] = change.location;
            }
        }
        if (std::vector<HostTable::Host> idle; one_in(4)) {
            hosts.sweep(0, hosts.bucket_count(), idle, HostTable::Ages::all_hosts);
        }
    }

    /// Among them flushed generations, and an instance that the view does not have yet.
    Location any_location() {
        if (one_in(8)) {
            return Location::unknown;
        }
        return one_in(2) ? remote_location(1 + below(instances))
                         : local_location(port_at(below(port_count)), one_in(8) ? 1 : 0);
    }

    Arrival any_frame(PortId port) {
        constexpr std::array odd_destinations{broadcast_mac, Mac{0x0100'5e00'0001}, Mac{0x0180'c200'0002},
                                              abridge(0), Mac{}};
        constexpr std::array<std::size_t, 11> odd_sizes{1, 13, 14, 17, 18, 42, 1508, 1509, 1522, 1523, 5000};
        constexpr std::array odd_sources{Mac{}, Mac{0x0300'0000'0001}};
        Arrival next{.wrapped = topology.mesh_ports.contains(port) != one_in(20),
                     .egress = one_in(2) ? abridge(0) : abridge(below(instances + 1)),
                     .ingress = one_in(40) ? one_of(odd_sources) : abridge(below(instances + 1))};
        next.egress = one_in(6) ? amstp_flood_mac : next.egress;
        next.inner = {.to = one_in(6) ? one_of(odd_destinations) : host(1 + below(stations)),
                      .from = one_in(30) ? one_of(odd_sources) : host(1 + below(stations)),
                      .size = one_in(6) ? one_of(odd_sizes) : 60,
                      .serial = static_cast<std::uint32_t>(random()),
                      .type = static_cast<std::uint16_t>(one_in(8) ? 0x0806 : 0x0800)};
        if (next.wrapped && one_in(20)) {
            next.inner.to = all_registrars_mac;
        }
        next.inner.size = chains ? next.inner.size : std::min<std::size_t>(next.inner.size, 2000);
        while (next.inner.tags.size() < 2 && one_in(3)) {
            const std::uint32_t type = one_in(2) ? ethertype_customer_tag : ethertype_service_tag;
            next.inner.tags.push_back(type << 16 | below(16) << 12 | one_of(vlans));
        }
        return next;
    }

    /// Whole bursts of these take the shortest cut of all.
    Arrival usual_frame(PortId port, bool passing) {
        Arrival next = any_frame(port);
        for (int attempt = 0; attempt < 100; ++attempt, next = any_frame(port)) {
            next.inner.size = 60;
            const AmstpDecision decision = decide(port, next);
            const bool known =
                decision.source != Location::unknown && table[next.key(next.inner.from)] == decision.source;
            if ((decision.access | decision.core).size() == 1 && !decision.to_control &&
                next.egress != amstp_flood_mac &&
                (passing && next.wrapped ? next.egress != abridge(0) : known)) {
                break;
            }
        }
        return next;
    }

    /// What is wrong with the headers themselves is not for decide_amstp(), and is all one refusal here.
    AmstpDecision decide(PortId port, const Arrival& next) {
        const bool passing = next.wrapped && in_transit(trees, HostKey{next.egress});
        if ((next.wrapped && !is_station(HostKey{next.ingress})) || (!passing && !next.sound())) {
            return {.drop = DropReason::no_egress};
        }
        return decide_amstp(topology, trees, live.get(),
                            {port, next.wrapped, HostKey{next.egress}, HostKey{next.ingress}, next.inner.to,
                             table[next.key(next.inner.to)],
                             trees.resolves && is_resolution(frame(next.inner))});
    }

    void expect(PortId port, const Arrival& next) {
        const AmstpDecision decision = decide(port, next);
        const HostKey source = next.key(next.inner.from);
        if (decision.source != Location::unknown && table[source] != decision.source) {
            new_hosts.emplace(source, is_remote(decision.source) ? decision.source : Location::unknown);
        }
        drops += decision.drop ? 1 : 0;
        if (decision.to_control) {
            for_control.push_back(next.bytes());
        }
        const Bytes bare = frame(next.inner);
        const Bytes wrapped = next.wrapped ? next.bytes() : wrap(decision.egress.mac(), abridge(0), bare);
        for (const PortId out : decision.access | decision.core) {
            const Bytes& bytes = decision.core.contains(out) ? wrapped : bare;
            bytes.size() > ports.at(index(out)).limit ? void(++drops)
                                                      : expected.at(index(out)).push_back(bytes);
        }
    }

    void check_frames(std::size_t port) {
        for (std::size_t out = 0; out < port_count; ++out) {
            for (const Bytes& bytes : expected.at(out)) {
                ++frames_sent;
                bytes_sent += bytes.size();
            }
            ASSERT_EQ(ports.at(out).take_sent(), std::exchange(expected.at(out), {})) << "port " << out;
        }
        ASSERT_EQ(take_data_frames(port), std::exchange(for_control, {}));
    }

    void check_reports(std::size_t port) {
        std::vector<HostChange> reports = take_remote_hosts(port);
        for (const HostKey key : take_new_hosts(port)) {
            reports.push_back({key});
        }
        for (const auto& [key, location] : reports) {
            ASSERT_TRUE(new_hosts.contains({key, location}));
            reported.emplace(port, key, location);
        }
        // A report is held back if it was made a moment ago.
        for (const auto& [key, location] : std::exchange(new_hosts, {})) {
            ASSERT_TRUE(reported.contains({port, key, location}));
        }
    }

    std::mt19937_64 random{2025};
    std::map<HostKey, Location> table;
    std::array<std::vector<Bytes>, port_count> expected;
    std::vector<Bytes> for_control;
    std::set<std::pair<HostKey, Location>> new_hosts;
    std::set<std::tuple<std::size_t, HostKey, Location>> reported;
    bool chains = false; ///< One of them takes its whole burst off the short cut.
    std::uint64_t drops = 0;
    std::uint64_t frames_sent = 0;
    std::uint64_t bytes_sent = 0;
};

TEST_P(AmstpAgreement, FramesLeaveAsTheDecisionSaysAndInOrder) {
    for (int round = 0; round < 300 && !HasFailure(); ++round) {
        SCOPED_TRACE(round);
        shuffle_switch();
        const PortId port = port_at(below(port_count));
        for (std::size_t left = 1 + below(200); left > 0; --left) {
            const Arrival next =
                round % 3 == 0 && !one_in(200) ? usual_frame(port, round % 2 == 0) : any_frame(port);
            arrive(index(port), next.bytes());
            expect(port, next);
        }
        run();
        check_frames(index(port));
        check_reports(index(port));
    }

    PortCounters sum;
    for (const PortStats& stats : worker->stats()) {
        stats.add_to(sum);
    }
    EXPECT_GT(frames_sent, 10'000U);
    EXPECT_EQ(sum.tx_frames, frames_sent);
    EXPECT_EQ(sum.tx_bytes, bytes_sent);
    for (const auto& [reason, count] : sum.drops) {
        drops -= count;
    }
    EXPECT_EQ(drops, 0U) << "each drop is counted once";
}

INSTANTIATE_TEST_SUITE_P(EachInstructionSet, AmstpAgreement, each_simd(false, true), simd_test_name);

} // namespace
} // namespace meshtree::dataplane::test::amstp_agreement_test
