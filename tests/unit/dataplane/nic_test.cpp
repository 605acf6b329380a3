// What NICs do that the emulated ones cannot show. Each fake behaves as its driver's source reads.
#include <gmock/gmock.h>

#include "dataplane.hpp"
#include "fake_nic.hpp"
#include "ports/buffers.hpp"
#include "ports/pci_port.hpp"
#include "runtime/hidden_output.hpp"
#include "runtime/warning_queue.hpp"

namespace meshtree::dataplane::test::nic_test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using Rules = FakeNic::Rules;

class Nic : public testing::Test {
protected:
    FakeNic& make(const char* driver) {
        port.reset();
        device.reset();
        nic.reset();
        return nic.emplace(driver);
    }

    PciPort& open(std::uint16_t workers = 1, PortNeeds needs = {}, rte_mempool* buffers = nullptr) {
        port.reset();
        device.emplace(nic->spec());
        const auto on_link = [this](LinkState link) { reported.push_back(link.up); };
        return port.emplace(*device, EthdevPort::Settings{buffers != nullptr ? buffers : pool.get(), workers,
                                                          needs, true, on_link});
    }

    std::vector<Bytes> receive(std::uint16_t queue) {
        std::array<rte_mbuf*, 64> room{};
        std::vector<Bytes> frames;
        std::ranges::transform(std::span{room}.first(port->receive(queue, room)), std::back_inserter(frames),
                               take_bytes);
        return frames;
    }

    void fill_data_queue() {
        while (nic->arrive(pool.make(frame({host(1), host(2)})))) {
        }
    }

    void recover() {
        port->recover([this] { ++waits; });
    }

    TestPool pool;
    std::optional<FakeNic> nic;
    std::optional<Device> device;
    std::optional<PciPort> port;
    std::vector<bool> reported;
    unsigned waits = 0;
};

const Bytes hello = frame({.to = protocol_group_mac(0), .from = host(2), .type = ethertype_control});
const Bytes bpdu = frame({.to = bridge_group_mac, .from = host(2), .type = 39});
const Bytes hosts_experiment = frame({.to = host(1), .from = host(2), .type = ethertype_control});

TEST_F(Nic, NoOffloadRulesOutTheVectorPath) {
    make("net_i40e");
    open(4, {.encapsulation = 14});
    EXPECT_EQ(nic->conf.rxmode.offloads, 0U);
    EXPECT_EQ(nic->conf.txmode.offloads, 0U);
    EXPECT_THAT(port->warnings(), IsEmpty());
}

TEST_F(Nic, WithAVectorForEachQueueWorkersAreWoken) {
    make("net_i40e");
    open(3);
    EXPECT_GE(port->wake_descriptor(2), 0);
    EXPECT_EQ(nic->conf.intr_conf.lsc, 1U);
    nic->cable = false;
    nic->raise(RTE_ETH_EVENT_INTR_LSC);
    EXPECT_THAT(reported, ElementsAre(false));
}

TEST_F(Nic, APulledCableIsSeenHoweverFewVectorsThereAre) {
    for (const auto& [bound_to, vectors] :
         {std::pair{"uio_pci_generic", 1U}, {"vfio-pci", 1U}, {"vfio-pci", 0U}}) {
        make("net_igc").vectors = vectors;
        nic->machine.bind(nic->name, bound_to);
        open();
        EXPECT_TRUE(port->link().up);
        nic->cable = false;
        EXPECT_FALSE(port->link().up) << bound_to << vectors;
        EXPECT_EQ(port->wake_descriptor(0), -1);
    }
}

TEST_F(Nic, NoWorkerWaitsForAnInterruptThatAnotherWouldTake) {
    make("net_iavf").queues_share_a_vector = true;
    open(2);
    EXPECT_EQ(port->wake_descriptor(0), -1);
    EXPECT_EQ(port->wake_descriptor(1), -1);
    EXPECT_EQ(nic->conf.intr_conf.rxq, 0U);
}

TEST_F(Nic, IxgbeKeepsItsInterruptMaskForTheLink) {
    make("net_ixgbe");
    open(2);
    EXPECT_EQ(nic->conf.intr_conf.rxq, 0U);
    EXPECT_EQ(nic->conf.intr_conf.lsc, 1U);
}

TEST_F(Nic, ProtocolFramesPassAFullQueue) {
    make("mlx5_pci").takes = Rules::any;
    ASSERT_EQ(open(2).receive_queues(), 3);
    EXPECT_THAT(nic->rss_queues, ElementsAre(0, 1));
    fill_data_queue();
    for (const Bytes& bytes : {hello, hosts_experiment, bpdu}) {
        nic->arrive(pool.make(bytes));
    }
    EXPECT_THAT(receive(2), ElementsAre(hello, bpdu));
}

TEST_F(Nic, ANicThatComparesOnlyTheEtherTypeSteersHellos) {
    make("net_ixgbe").takes = Rules::ethertype_only;
    ASSERT_EQ(open().receive_queues(), 2);
    fill_data_queue();
    nic->arrive(pool.make(hello));
    EXPECT_THAT(receive(1), ElementsAre(hello));
    EXPECT_EQ(open(1, {.punt_filter = PuntFilter::bpdus}).receive_queues(), 1);
}

TEST_F(Nic, NoQueueIsSetAsideThatNoRuleLeadsTo) {
    for (const Rules takes : {Rules::none, Rules::refused}) {
        make("net_bnxt").takes = takes;
        EXPECT_EQ(open(2).receive_queues(), 2);
        EXPECT_EQ(nic->rx_queues, 2);
        EXPECT_THAT(nic->rss_queues, ElementsAre(0, 1));
    }
    make("mlx5_pci").takes = Rules::any;
    EXPECT_EQ(open(FakeNic::queues).receive_queues(), FakeNic::queues);
}

TEST_F(Nic, I40eSpreadsUdpSctpAndFramesThatAreNotIp) {
    make("net_i40e").rss_types = RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_NONFRAG_IPV4_TCP |
                                 RTE_ETH_RSS_NONFRAG_IPV4_UDP | RTE_ETH_RSS_NONFRAG_IPV4_SCTP |
                                 RTE_ETH_RSS_NONFRAG_IPV4_OTHER | RTE_ETH_RSS_NONFRAG_IPV6_UDP |
                                 RTE_ETH_RSS_L2_PAYLOAD;
    open(2);
    EXPECT_EQ(nic->conf.rx_adv_conf.rss_conf.rss_hf, nic->rss_types);
    EXPECT_TRUE(nic->hashes_ethernet);
}

TEST_F(Nic, OthersKeepADatagramWithItsFragments) {
    make("net_ixgbe");
    open(2);
    EXPECT_EQ(nic->conf.rx_adv_conf.rss_conf.rss_hf, RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP);
    EXPECT_FALSE(nic->hashes_ethernet);
}

TEST_F(Nic, QueuesAreAsManyAsTheDriverCanUse) {
    make("net_vmxnet3");
    EXPECT_EQ(open(7).receive_queues(), 4);
    make("net_virtio").rss_types = 0;
    EXPECT_EQ(open(3).receive_queues(), nic->tx_queues);
    EXPECT_EQ(nic->conf.rxmode.mq_mode, RTE_ETH_MQ_RX_NONE);
}

TEST_F(Nic, AVfAsksForNoMoreThanItsPfAllows) {
    make("net_ixgbe_vf").mtu_of_pf = 1500;
    open();
    EXPECT_TRUE(nic->receives);
    EXPECT_THAT(port->warnings(), ElementsAre(HasSubstr("raise the MTU of the physical one")));
}

TEST_F(Nic, TheMtuIsSetInSoManyWordsAndRestoredWhereTheKernelSharesIt) {
    make("net_ena");
    open(1, {.mtu = 9000});
    EXPECT_EQ(nic->mtu, 9008);

    make("mlx5_pci").if_index = 4;
    nic->mtu = 4000;
    open();
    EXPECT_EQ(nic->mtu, 1508);
    port.reset();
    EXPECT_EQ(nic->mtu, 4000);
}

TEST_F(Nic, WhatItCannotDoIsSaid) {
    make("net_ena").has_promiscuous_mode = false;
    nic->can_take_link_down = false;
    EXPECT_THAT(open().warnings(), ElementsAre(HasSubstr("no promiscuous mode")));
    EXPECT_FALSE(port->set_carrier(false));
}

TEST_F(Nic, ATinyFrameIsPaddedAndItsOtherOwnersSeeNothingOfThat) {
    make("net_ice");
    open();
    const Bytes tiny = frame({.to = host(1), .from = host(2), .size = 16});
    const Bytes legal = frame({.to = host(1), .from = host(2), .size = 17});
    rte_mbuf* const shared = pool.make(tiny);
    rte_pktmbuf_refcnt_update(shared, 1);
    std::array burst{shared, pool.make(legal)};
    ASSERT_EQ(port->transmit(0, burst), 2);

    const std::vector<rte_mbuf*> sent = nic->take_sent();
    Bytes padded = tiny;
    padded.resize(60);
    EXPECT_EQ(take_bytes(sent.at(0)), padded);
    EXPECT_EQ(take_bytes(sent.at(1)), legal);
    EXPECT_EQ(take_bytes(shared), tiny);
}

std::size_t bytes_of(const Pool& pool) {
    return std::size_t{pool.get()->size} * pool.get()->elt_size;
}

TEST_F(Nic, JumboFramesAreChainsOfOrdinaryBuffers) {
    make("net_i40e");
    open(1, {.mtu = 9000});
    EXPECT_EQ(nic->conf.rxmode.offloads, RTE_ETH_RX_OFFLOAD_SCATTER);
    EXPECT_EQ(nic->conf.txmode.offloads, RTE_ETH_TX_OFFLOAD_MULTI_SEGS);

    const std::array<Buffers::User, 1> users{{{device->spec(), &*device, 0}}};
    Buffers standard{{}, 1, false};
    Buffers jumbo{{.mtu = 9000}, 1, false};
    standard.provide(users, 0);
    jumbo.provide(users, 0);
    EXPECT_EQ(rte_pktmbuf_data_room_size(jumbo.pool_for(users[0]).get()), RTE_MBUF_DEFAULT_BUF_SIZE);
    EXPECT_LT(bytes_of(jumbo.pool_for(users[0])), 2 * bytes_of(standard.pool_for(users[0])));
}

TEST_F(Nic, OnlyADeviceWithoutChainsGetsLargeBuffers) {
    make("net_simple").chains = false;
    const Device simple{nic->spec()};
    const PortSpec interface{PortKind::kernel, "eth0"};
    const std::array<Buffers::User, 2> users{{{simple.spec(), &simple, 0}, {interface, nullptr, 0}}};
    Buffers buffers{{.mtu = 9000}, 1, false};
    buffers.provide(users, 0);
    EXPECT_EQ(rte_pktmbuf_data_room_size(buffers.pool_for(users[1]).get()), RTE_MBUF_DEFAULT_BUF_SIZE);

    open(1, {.mtu = 9000}, buffers.pool_for(users[0]).get());
    const Bytes jumbo = frame({.to = host(1), .from = host(2), .size = 9014});
    std::array burst{pool.make(jumbo)};
    ASSERT_EQ(port->transmit(0, burst), 1);
    rte_mbuf* const sent = nic->take_sent().at(0);
    EXPECT_EQ(sent->nb_segs, 1);
    EXPECT_EQ(take_bytes(sent), jumbo);
    port.reset();
}

TEST_F(Nic, Mlx5ReceivesOnlyIntoMemoryThatItsPoolBeganWith) {
    make("mlx5_pci");
    const Device connectx{nic->spec()};
    const PortSpec interface{PortKind::kernel, "eth0"};
    std::vector<Buffers::User> users{{connectx.spec(), &connectx, 0}, {interface, nullptr, 0}};
    Buffers buffers{{}, 1, false};
    buffers.provide(users, 0);
    const std::array before{bytes_of(buffers.pool_for(users[0])), bytes_of(buffers.pool_for(users[1]))};
    users.push_back({interface, nullptr, 0});
    buffers.provide(users, 0);
    EXPECT_EQ(bytes_of(buffers.pool_for(users[0])), before[0]);
    EXPECT_GT(bytes_of(buffers.pool_for(users[1])), before[1]);
}

TEST_F(Nic, AResetTakesTheLinkDownAndAllIsAsItWasAfterwards) {
    make("net_iavf").takes = Rules::any;
    open();
    nic->missed = 5;
    ASSERT_EQ(port->drops().at("rx_queue_full"), 5U);
    const int wake = port->wake_descriptor(1);

    nic->raise(RTE_ETH_EVENT_INTR_RESET);
    EXPECT_THAT(reported, ElementsAre(false));
    EXPECT_FALSE(port->link().up);
    nic->arrive(pool.make(hello));
    EXPECT_THAT(receive(1), IsEmpty());
    EXPECT_EQ(nic->resets, 0U) << "not on DPDK's interrupt thread";

    port->recover([&] { EXPECT_EQ(nic->resets + waits++, 0U); });
    EXPECT_EQ(waits, 1U);
    EXPECT_EQ(nic->resets, 1U);
    EXPECT_TRUE(port->link().up);
    nic->arrive(pool.make(bpdu));
    EXPECT_THAT(receive(1), ElementsAre(hello, bpdu));
    EXPECT_EQ(port->wake_descriptor(1), wake);
    nic->missed = 2;
    EXPECT_EQ(port->drops().at("rx_queue_full"), 7U);
    EXPECT_EQ(port->reconnections(), 1U);
    EXPECT_THAT(take_posted_warnings(), Contains(HasSubstr("was reset")));
}

TEST_F(Nic, ADeviceThatCannotBeResetIsProbedAfreshAndStaysDisabled) {
    make("net_bnxt").can_reset = false;
    ASSERT_TRUE(open().set_carrier(false));
    nic->raise(RTE_ETH_EVENT_INTR_RESET);
    recover();
    EXPECT_FALSE(nic->probed);
    recover();
    EXPECT_EQ(port->reconnections(), 1U);
    EXPECT_FALSE(port->link().up);
    port->set_carrier(true);
    EXPECT_TRUE(port->link().up);
}

TEST_F(Nic, ARemovedDeviceIsReleasedAndTakenAgainOnceItIsBound) {
    make("mlx5_pci");
    open();
    for (unsigned round = 1; round <= 2; ++round) {
        nic->raise(RTE_ETH_EVENT_INTR_RMV);
        EXPECT_FALSE(port->link().up);
        nic->machine.bind(nic->name, "some_kernel_driver");
        recover();
        recover();
        EXPECT_FALSE(nic->probed);
        EXPECT_FALSE(port->link().up);
        nic->machine.bind(nic->name, "mlx5_core");
        recover();
        EXPECT_TRUE(port->link().up);
        EXPECT_EQ(port->reconnections(), round);
    }
    EXPECT_THAT(take_posted_warnings(),
                AllOf(Contains(HasSubstr("has been removed")), Contains(HasSubstr("is back"))));
}

TEST_F(Nic, OneThatWorksBesideAnUnknownKernelDriverIsLeftAlone) {
    make("net_new").machine.bind(nic->name, "new_core");
    open();
    recover();
    EXPECT_TRUE(port->link().up);
    EXPECT_EQ(waits, 0U);
}

TEST_F(Nic, FramesThatAFullQueueDroppedCountAsArrivals) {
    make("net_ixgbe");
    Dataplane plane{eal(), pipeline_of("mtp"), {.ports = {nic->name}, .poll = PollMode::busy}};
    nic->missed = 7;
    nic->arrive(pool.make(frame({host(1), host(2)})));
    EXPECT_TRUE(eventually([&] { return plane.frames_arrived(port_at(0)) == 8; }));
}

TEST_F(Nic, ALinkThatIsSlowToReadIsPolledLessOften) {
    using namespace std::chrono_literals;
    make("net_e1000_em").flags = 0;
    nic->link_read_time = 5ms;
    Dataplane plane{eal(), pipeline_of("mtp"), {.ports = {nic->name}, .poll = PollMode::busy}};
    const auto ignore = [](PortId, LinkState, Instant) {};
    const Instant first = std::chrono::steady_clock::now();
    const Instant second = plane.poll_links(first, ignore);
    EXPECT_EQ(second - first, 10ms);
    EXPECT_GE(plane.poll_links(second, ignore) - second, 100ms);
}

TEST_F(Nic, TheErrorForAnIceWithoutItsPackageNamesThat) {
    make("net_ice").machine.add_nic(nic->name, "ice", "vfio-pci");
    nic->machine.write(FakeMachine::device(nic->name) / "modalias", "pci:v00008086d0000icesv0");
    const Device ice{nic->spec()};
    DpdkErrors errors;
    EXPECT_THAT(
        [&] { ice.check(-EINVAL, "open", errors); },
        testing::ThrowsMessage<std::runtime_error>(AllOf(HasSubstr("DDP"), Not(HasSubstr("hugepages")))));
}

TEST(DpdkLog, ErrorsReachTheLogOnceUnlessACallerTakesThem) {
    eal();
    take_posted_warnings();
    for (int repeat = 0; repeat < 3; ++repeat) {
        rte_log(RTE_LOG_ERR, RTE_LOGTYPE_USER1, "the queue has hung.\n");
    }
    {
        DpdkErrors errors;
        rte_log(RTE_LOG_ALERT, RTE_LOGTYPE_USER1, "cannot start\n");
        EXPECT_EQ(errors.take(EINVAL), "cannot start");
        rte_log(RTE_LOG_ERR, RTE_LOGTYPE_USER1, "it goes on without\n");
    }
    EXPECT_THAT(take_posted_warnings(), ElementsAre("DPDK: the queue has hung", "DPDK: it goes on without"));
}

TEST(DpdkLog, AnExitWhileTheOutputIsHiddenSaysWhy) {
    GTEST_FLAG_SET(death_test_style, "fast");
    const auto start = [] {
        DpdkErrors errors;
        const HiddenOutput hidden{errors};
        DpdkErrors::add("ARGPARSE: unknown argument --colour!");
        std::exit(-EINVAL);
    };
    EXPECT_EXIT(start(), testing::ExitedWithCode(1),
                "cannot start DPDK: ARGPARSE: unknown argument --colour");
}

} // namespace
} // namespace meshtree::dataplane::test::nic_test
