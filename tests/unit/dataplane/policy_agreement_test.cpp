// Ports' policies on the burst path of each pipeline. Two workers get the same random policies and frames,
// several ports' at a time. One takes every frame down the per-frame path, and both must send and count the
// same.
#include <random>

#include "each_simd.hpp"
#include "rig.hpp"
#include "views.hpp"

namespace meshtree::dataplane::test::policy_agreement_test {
namespace {

constexpr std::size_t stations = 30;
constexpr std::size_t host_ports = 3;
constexpr std::array<std::uint16_t, 4> vlans{0, 5, 7, 4094};

template <typename Kind>
class Twins {
public:
    Twins(Simd simd, bool large_table) : rigs_{BasicRig<Kind>{simd}, BasicRig<Kind>{simd}} {
        rigs_[1].per_frame = true;
        if constexpr (!by_port) {
            for (BasicRig<Kind>& rig : std::span{rigs_}.first(large_table ? 2 : 0)) {
                crowd(rig.forwarding.table(), stations);
            }
        }
    }

    void run() {
        for (int round = 0; round < 150 && !testing::Test::HasFailure(); ++round) {
            SCOPED_TRACE(round);
            configure();
            for (int turn = 0; turn < 4; ++turn) {
                send(one_in(2));
                compare();
            }
        }
        std::map<std::string, std::uint64_t> drops;
        for (std::size_t port = 0; port < host_ports; ++port) {
            for (const auto& [reason, count] : rigs_[0].counters(port).drops) {
                drops[reason] += count;
            }
        }
        for (const char* reason : {"vlan_ingress", "vlan_egress", "static_source", "host_limit"}) {
            EXPECT_GT(drops[reason], 20U) << reason;
        }
        EXPECT_GT(sent_, 10'000U);
    }

private:
    static constexpr bool by_port = std::is_same_v<Kind, FastpathForwarding>;
    static constexpr bool wraps = std::is_same_v<Kind, AmstpForwarding>;

    std::size_t below(std::size_t bound) { return random_() % bound; }
    bool one_in(std::size_t times) { return below(times) == 0; }
    std::uint16_t any_vlan() { return vlans.at(one_in(2) ? 1 : below(vlans.size())); }
    /// Hosts never move, so what a burst has looked up stays true throughout it.
    static std::size_t home_of(std::size_t station) { return station % (host_ports + 2); }
    std::size_t station_at(std::size_t port) { return port + (host_ports + 2) * (1 + below(5)); }

    PortPolicy any_policy(std::size_t port) {
        PortPolicy policy{.vlans = {.native = any_vlan(), .trunk = one_in(3)}};
        for (const std::uint16_t vlan : std::span{vlans}.subspan(1)) {
            policy.vlans.tagged[vlan] = policy.vlans.trunk && (vlan == policy.vlans.native || !one_in(3));
        }
        policy.host_limit = one_in(3) ? 1 + below(20) : 0;
        if (one_in(3)) {
            // It may be that of a host at another port.
            policy.static_hosts = {HostKey{host(station_at(below(host_ports))), vlans.at(port)}};
        }
        return policy;
    }

    /// The table may have a host in a VLAN that its port does not carry.
    void configure() {
        for (std::size_t port = 0; port < host_ports; ++port) {
            const PortPolicy policy = any_policy(port);
            for (BasicRig<Kind>& rig : rigs_) {
                rig.policy_manager.set_policy(port_at(port), {});
                rig.policy_manager.set_policy(port_at(port), policy);
            }
        }
        for (BasicRig<Kind>& rig : rigs_) {
            ForwardingView view = view_for(rig.forwarding);
            view.flood_tagging = {};
            rig.view.publish(view);
            for (std::size_t station = 1; station <= stations; ++station) {
                for (const std::uint16_t vlan : vlans) {
                    learn(rig, HostKey{host(station), vlan}, port_at(home_of(station)));
                }
            }
        }
    }

    static void learn(BasicRig<Kind>& rig, HostKey key, PortId port) {
        rig.forwarding.apply(std::array{HostChange{key}});
        if (rig.policy_manager.on_report(key, port)) {
            const bool local = by_port || index(port) < host_ports;
            rig.forwarding.apply(std::array{
                HostChange{key, local ? local_location(port, 0) : remote_location(index(port) - 2)}});
        }
    }

    Bytes any_frame(std::size_t port, bool usual) {
        constexpr std::array<std::size_t, 9> odd_sizes{17, 18, 21, 59, 63, 1504, 1508, 1519, 1522};
        FrameSpec spec{.to =
                           !usual && one_in(4) ? broadcast_mac : host(station_at((port + 1 + below(4)) % 5)),
                       .from = host(station_at(port)),
                       .size = !usual && one_in(4) ? odd_sizes.at(below(odd_sizes.size())) : 64,
                       .serial = static_cast<std::uint32_t>(random_())};
        const bool native = rigs_[0].policy_manager.rules()[port_at(port)].policy.vlans.native != 0;
        if (usual ? !native : one_in(2)) {
            do {
                const std::uint32_t type =
                    !usual && one_in(6) ? ethertype_service_tag : ethertype_customer_tag;
                spec.tags.push_back(type << 16 | below(16) << 12 | (usual ? vlans[1] : any_vlan()));
            } while (spec.tags.size() < 2 && !usual && one_in(5));
        }
        return wraps && port >= host_ports ? wrap(abridge(0), abridge(port - 2), frame(spec)) : frame(spec);
    }

    void send(bool usual) {
        for (std::size_t port = 0; port < host_ports + 2; ++port) {
            for (std::size_t left = below(one_in(4) ? 100 : 12); left > 0; --left) {
                const Bytes bytes = any_frame(port, usual);
                rigs_[0].arrive(port, bytes);
                rigs_[1].arrive(port, bytes);
            }
        }
    }

    void compare() {
        rigs_[0].run();
        rigs_[1].run();
        for (std::size_t port = 0; port < Rig::port_count; ++port) {
            const std::vector<Bytes> sent = rigs_[0].ports.at(port).take_sent();
            sent_ += sent.size();
            ASSERT_EQ(sent, rigs_[1].ports.at(port).take_sent()) << "port " << port;
            ASSERT_EQ(rigs_[0].take_data_frames(port), rigs_[1].take_data_frames(port));
            const auto counted = [&](const BasicRig<Kind>& rig) {
                const PortCounters sum = rig.counters(port);
                return std::tuple{sum.rx_frames, sum.rx_bytes, sum.tx_bytes, sum.flooded, sum.drops};
            };
            ASSERT_EQ(counted(rigs_[0]), counted(rigs_[1])) << "port " << port;
        }
    }

    std::array<BasicRig<Kind>, 2> rigs_;
    std::mt19937_64 random_{1ULL + GTEST_FLAG_GET(random_seed)};
    std::size_t sent_ = 0;
};

using PolicyAgreement = SimdTest;

TEST_P(PolicyAgreement, Mtp) {
    std::make_unique<Twins<MtpForwarding>>(simd(), large_table())->run();
}

TEST_P(PolicyAgreement, Amstp) {
    std::make_unique<Twins<AmstpForwarding>>(simd(), large_table())->run();
}

using FastpathPolicyAgreement = SimdTest;

TEST_P(FastpathPolicyAgreement, Fastpath) {
    std::make_unique<Twins<FastpathForwarding>>(simd(), false)->run();
}

INSTANTIATE_TEST_SUITE_P(EachInstructionSet, PolicyAgreement, each_simd(false, true), simd_test_name);
INSTANTIATE_TEST_SUITE_P(EachInstructionSet, FastpathPolicyAgreement, each_simd(false), simd_test_name);

} // namespace
} // namespace meshtree::dataplane::test::policy_agreement_test
