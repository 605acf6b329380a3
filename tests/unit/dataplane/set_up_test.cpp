// The choices made at start-up, for machines unlike the one that runs the test.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "ports/queue_plan.hpp"
#include "runtime/eal_arguments.hpp"
#include "runtime/pages.hpp"

namespace meshtree::dataplane::set_up_test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string completed(const std::vector<std::string>& given, EalFacts facts = {}) {
    facts.cpus = {2, 5};
    facts.megabytes = 64;
    return fmt::to_string(fmt::join(complete_eal_arguments(given, facts), " "));
}

TEST(EalArguments, ByDefaultThreadsFloatAndHugepagesFilesAndDevicesAreLeftAlone) {
    EXPECT_EQ(completed({}, {.hugepages_free = true}),
              "--lcores (0,1)@(2,5) --no-huge -m 64 --no-shconf --no-telemetry --no-pci");
}

TEST(EalArguments, ASwitchWithItsOwnCoresTakesHugepagesIfThereAreAny) {
    EXPECT_EQ(completed({"-l", "0,1"}, {.hugepages_free = true}),
              "--in-memory --no-telemetry -a ffff:ff:1f.7 -l 0,1");
    EXPECT_EQ(completed({"-l0,1"}), "--no-huge -m 64 --no-shconf --no-telemetry --no-pci -l0,1");
}

TEST(EalArguments, WhatTheUserGaveStands) {
    EXPECT_EQ(completed({"--lcores=0,1", "--no-huge", "-m", "512", "--file-prefix=x", "-a", "02:00.0"},
                        {.pci_ports = true, .hugepages_free = true}),
              "--lcores=0,1 --no-huge -m 512 --file-prefix=x -a 02:00.0");
    EXPECT_EQ(completed({"-c3", "--huge-dir", "/h"}),
              "--no-shconf --no-telemetry -a ffff:ff:1f.7 -c3 --huge-dir /h");
}

TEST(EalArguments, NoPciDeviceIsProbedAtFirst) {
    EXPECT_THAT(
        completed({},
                  {.pci_ports = true, .dma_ports = true, .physical_addresses = true, .hugepages_free = true}),
        HasSubstr("--in-memory --no-telemetry -a ffff:ff:1f.7 --iova-mode=pa"));
}

TEST(EalArguments, HyperVsDriverIsToldToKeepAwayOnlyIfItIsThere) {
    EXPECT_THAT(completed({}, {.netvsc = true}), HasSubstr("--vdev=net_vdev_netvsc,ignore=1"));
    EXPECT_THAT(completed({}), Not(HasSubstr("netvsc")));
}

TEST(EalArguments, MemoryByNodeMeansHugepagesUnderEitherName) {
    for (const char* option : {"--socket-mem=512", "--numa-mem=512"}) {
        EXPECT_THAT(completed({option}), Not(HasSubstr("--no-huge")));
    }
}

TEST(EalArguments, TheSimdLimitIsReadInEitherSpelling) {
    using Words = std::vector<std::string>;
    EXPECT_EQ(simd_bit_limit(Words{"--force-max-simd-bitwidth=256"}), 256U);
    EXPECT_EQ(simd_bit_limit(Words{"--force-max-simd-bitwidth", "64", "-l", "0,1"}), 64U);
    EXPECT_GE(simd_bit_limit(Words{"--force-max-simd-bitwidth=0"}), 512U);
}

TEST(PagesTest, TooMuchIsRefusedBeforeItIsTouched) {
    EXPECT_THAT([] { Pages(std::size_t{1} << 46, any_node, Pages::Kind::reserved); },
                testing::ThrowsMessage<std::runtime_error>(HasSubstr("too little memory")));
}

TEST(QueuePlan, PortsWithOneQueueAreSharedOutWithinTheirNode) {
    const std::vector<QueueCounts> ports{{1, 1, 1}, {1, 1, 1}, {1, 1, 1}, {1, 1, 0}, {1, 1, 7}};
    std::vector<std::uint16_t> workers;
    QueuePlan plan{std::vector{0, 1, 1}};
    for (const QueueCounts& port : ports) {
        const QueueOwners owners = plan.add(port);
        EXPECT_EQ(owners.transmit, owners.receive);
        workers.push_back(owners.receive.at(0));
    }
    EXPECT_THAT(workers, ElementsAre(1, 2, 1, 0, 0));
}

TEST(QueuePlan, EachWorkerGetsAQueueOfEachPortAndTheFirstQueuesRotate) {
    QueuePlan planner{std::vector{0, 0}};
    const std::vector plan{planner.add({2, 2, 0}), planner.add({2, 2, 0})};
    EXPECT_THAT(plan[0].receive, ElementsAre(0, 1));
    EXPECT_THAT(plan[1].receive, ElementsAre(1, 0));
    EXPECT_THAT(plan[1].transmit, ElementsAre(1, 0));
}

TEST(QueuePlan, ANewPortGoesToTheWorkerThatARemovedOneHasRelieved) {
    QueuePlan plan{std::vector{0, 0}};
    plan.add({});
    plan.remove(plan.add({}));
    EXPECT_THAT(plan.add({}).receive, ElementsAre(1));
}

} // namespace
} // namespace meshtree::dataplane::set_up_test
