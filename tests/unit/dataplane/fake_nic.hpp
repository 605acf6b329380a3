// A PCI NIC of any make, for what no emulator has. Its queues are those of DPDK's ring device. The control
// calls of ethdev are replaced in the test program, and behave as the members here say.
#pragma once

#include <chrono>
#include <map>
#include <set>

#include <rte_ethdev.h>

#include "fake_machine.hpp"
#include "ports/port_spec.hpp"
#include "support.hpp"

namespace meshtree::dataplane::test {

/// One at a time.
struct FakeNic {
    static constexpr std::uint16_t queues = 8;
    enum class Rules : std::uint8_t { none, refused, ethertype_only, any };

    /// A field that is zero is not compared.
    struct Rule {
        Mac destination;
        std::uint16_t type;
        std::uint16_t queue;
    };

    explicit FakeNic(const char* driver_name);
    ~FakeNic();

    PortSpec spec() const { return {PortKind::pci, name, "", machine.root}; }
    /// By the rules, or else by the first entry of the RSS table. False if that queue is full.
    bool arrive(rte_mbuf* frame) const;
    std::vector<rte_mbuf*> take_sent() const;
    void raise(rte_eth_event_type event);

    // What it is.
    const std::string name = "net_ring_nic";
    FakeMachine machine;
    const char* driver;
    std::uint64_t rss_types = RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP;
    bool chains = true;
    bool has_promiscuous_mode = true;
    bool can_take_link_down = true;
    bool can_reset = true;
    unsigned vectors = queues + 1; ///< Of MSI-X. The first is the link's, if there is more than one.
    bool queues_share_a_vector = false;
    std::uint16_t mtu_of_pf = UINT16_MAX; ///< Asking for more stops reception.
    unsigned if_index = 0;
    std::chrono::milliseconds link_read_time{};
    Rules takes = Rules::none;

    // Its state.
    std::uint16_t id;
    std::uint32_t flags = RTE_ETH_DEV_INTR_LSC;
    bool probed = true;
    bool cable = true;
    bool link_wanted = true;
    bool link_at_start = false;
    bool receives = true;
    unsigned resets = 0;
    std::uint64_t missed = 0;
    std::uint16_t mtu = RTE_ETHER_MTU;
    rte_eth_conf conf{};
    std::uint16_t rx_queues = 0;
    std::uint16_t tx_queues = 0;
    std::vector<Rule> rules;
    bool hashes_ethernet = false;
    std::set<std::uint16_t> rss_queues;
    std::map<rte_eth_event_type, std::pair<rte_eth_dev_cb_fn, void*>> callbacks;
    std::array<rte_ring*, queues> rx{};
    std::array<rte_ring*, queues> tx{};
};

} // namespace meshtree::dataplane::test
