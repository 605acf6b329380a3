// `meshtreed --check` on machines unlike the one that runs the test.
#include <gmock/gmock.h>

#include "../dataplane/fake_machine.hpp"
#include "daemon/config/advice.hpp"
#include "runtime/drivers.hpp"
#include "runtime/lcores.hpp"

namespace meshtree::daemon::advice_test {
namespace {

using namespace dataplane;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// It starts as a server that is ready for line rate, with its NIC on the second of two nodes.
class Advice : public testing::Test {
protected:
    Advice() {
        machine.add_nic(address, "ixgbe", "vfio-pci");
        machine.write(nic / "numa_node", "1");
        machine.write(nic / "current_link_width", "8");
        machine.write(nic / "max_link_width", "8");
        machine.link(nic / "iommu_group", "sys/kernel/iommu_groups/7");
        machine.write("sys/devices/system/node/node1/cpulist", "4-7");
        machine.write("sys/devices/system/cpu/isolated", "2,5-7");
        machine.write("sys/devices/system/cpu/cpu7/topology/thread_siblings_list", "5,7");
        set_hugepages("256", "256");
    }

    void set_hugepages(const char* reserved, const char* free) const {
        machine.write("sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages", reserved);
        machine.write("sys/devices/system/node/node1/hugepages/hugepages-2048kB/free_hugepages", free);
    }

    std::vector<std::string> advice() const { return line_rate_advice(config, ports, machine.root); }

    test::FakeMachine machine;
    const std::string address = "0000:81:00.0";
    const std::filesystem::path nic = test::FakeMachine::device(address);
    std::vector<PortSpec> ports{{PortKind::pci, address, "", machine.root}};
    Config config{.eal_arguments = {"-l", "4,5,6"}, .poll = PollMode::busy};
};

TEST_F(Advice, AMachineThatIsReadyGetsNone) {
    EXPECT_THAT(advice(), IsEmpty());
}

TEST_F(Advice, TheDriver) {
    machine.bind(address, "ixgbe");
    EXPECT_THAT(advice(), ElementsAre(HasSubstr(
                              "bound to ixgbe; bind it with 'dpdk-devbind.py --bind vfio-pci " + address)));
    machine.bind(address, "mlx5_core");
    EXPECT_THAT(advice(), IsEmpty());
    machine.bind(address, "uio_pci_generic");
    EXPECT_THAT(advice(), testing::Contains(HasSubstr("bind it to vfio-pci")));
}

TEST_F(Advice, TheIommu) {
    machine.add_nic("0000:81:00.1", "ixgbe", "ixgbe");
    machine.link(nic / "iommu_group/devices/0000:81:00.1", test::FakeMachine::device("0000:81:00.1"));
    EXPECT_THAT(advice(), ElementsAre(HasSubstr("0000:81:00.1 is in its IOMMU group and is bound to ixgbe")));
    remove(machine.root / nic / "iommu_group");
    machine.bind(address, "ixgbe");
    EXPECT_THAT(advice(), ElementsAre(AllOf(HasSubstr("the IOMMU is off"), HasSubstr("intel_iommu=on"))));
}

TEST_F(Advice, VfioWithoutAnIommuNeedsPhysicalAddresses) {
    EXPECT_FALSE(ports[0].pci().needs_physical_addresses());
    machine.write("sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "Y");
    EXPECT_TRUE(ports[0].pci().needs_physical_addresses());
}

TEST_F(Advice, Hugepages) {
    set_hugepages("100", "6");
    EXPECT_THAT(advice(),
                ElementsAre("12 MB of hugepages are free on NUMA node 1, and 112 MB are needed; run "
                            "'dpdk-hugepages.py --node 1 --pagesize 2M --reserve 300M'"));
    machine.write("sys/devices/system/node/node1/hugepages/hugepages-1048576kB/free_hugepages", "1");
    EXPECT_THAT(advice(), IsEmpty());
}

TEST_F(Advice, TheCores) {
    config.eal_arguments = {"-l1,2"};
    EXPECT_THAT(advice(), ElementsAre(HasSubstr("NUMA node 1, and no worker is; name one of CPUs 4-7")));
    config.eal_arguments = {"-l", "3-5"};
    EXPECT_THAT(advice(), ElementsAre(AllOf(HasSubstr("workers' CPU 4;"), HasSubstr("isolcpus=4,5"))));
    config.eal_arguments = {"-c", "0xb0"};
    EXPECT_THAT(advice(), ElementsAre(HasSubstr("the worker on CPU 7 shares its core")));
    config = {};
    EXPECT_THAT(advice(), ElementsAre(HasSubstr("--poll busy"), HasSubstr("-l 2,3")));
}

TEST_F(Advice, TheSlot) {
    machine.write(nic / "current_link_width", "2");
    EXPECT_THAT(advice(), ElementsAre(HasSubstr("2 of its 8 PCIe lanes")));
}

TEST_F(Advice, AKernelInterfaceThatHasADevice) {
    machine.link("sys/class/net/eth1/device", nic);
    machine.write("sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "256");
    ports = {{PortKind::kernel, "eth1"}, {PortKind::kernel, "veth0"}};
    EXPECT_THAT(advice(),
                ElementsAre(HasSubstr("eth1: the kernel copies each of its frames; name its PCI device, " +
                                      address)));
}

TEST(Drivers, ArePackagedAsDebianNamesThem) {
    EXPECT_TRUE(driver_installed("null"));
    EXPECT_FALSE(driver_installed("nul"));
    EXPECT_THAT(driver_package("e1000"), testing::MatchesRegex("librte-net-e1000-2[0-9]"));
    EXPECT_THAT(driver_package("vdev_netvsc"), testing::MatchesRegex("librte-net-vdev-netvsc2[0-9]"));
}

TEST(Lcores, AreReadInEachOfEalsSpellings) {
    using Words = std::vector<std::string>;
    EXPECT_THAT(cpus_by_thread(Words{"--lcores=0@9,(1,2)@(4-5),(6,7)"}),
                ElementsAre(CpuSet{9}, CpuSet{4, 5}, CpuSet{4, 5}, CpuSet{6, 7}, CpuSet{6, 7}));
    EXPECT_THAT(cpus_by_thread(Words{"-l", "1-3", "--main-lcore", "3"}),
                ElementsAre(CpuSet{3}, CpuSet{1}, CpuSet{2}));
    for (const char* nonsense : {"", "(", "@", "x-", "9-1", "99999999999", "(1@"}) {
        EXPECT_THAT(cpus_by_thread(Words{"--lcores", nonsense}), IsEmpty()) << nonsense;
    }
}

} // namespace
} // namespace meshtree::daemon::advice_test
