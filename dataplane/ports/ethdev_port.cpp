#include "ports/ethdev_port.hpp"

#include <algorithm>
#include <thread>

#include <rte_interrupts.h>
#include <sys/epoll.h>

#include "runtime/dpdk_log.hpp"

namespace meshtree::dataplane {
namespace {

Mac address_of(std::uint16_t id) {
    rte_ether_addr address{};
    if (rte_eth_macaddr_get(id, &address) != 0 || rte_is_valid_assigned_ether_addr(&address) == 0) {
        rte_eth_random_addr(address.addr_bytes);
    }
    return Mac::from_bytes(address.addr_bytes);
}

bool drives_an_interface(std::string_view device) {
    return device.starts_with("net_af_packet") || device.starts_with("net_af_xdp");
}

} // namespace

EthdevPort::EthdevPort(const Device& device, Settings settings)
    : device_{device}, settings_{std::move(settings)}, id_{device.id()},
      receive_queues_{device.receive_queues(settings_.workers)},
      transmit_queues_{device.transmit_queues(settings_.workers)}, mac_{address_of(id_)},
      frame_size_{settings_.needs.frame_size()}, interrupts_(receive_queues_) {
    for (const std::uint32_t less :
         {standard_frame_size + settings_.needs.encapsulation, standard_frame_size}) {
        frame_size_ = can_pass(frame_size_) ? frame_size_ : less;
    }
    // Whether a driver has interrupts shows only by trying.
    const bool interrupts = settings_.receive_interrupts && start(true) == 0;
    if (!interrupts) {
        take_dpdk_complaint();
        device_.check(start(false), "start");
    }
    if (const int result = rte_eth_promiscuous_enable(id_); result != 0 && result != -ENOTSUP) {
        rte_eth_dev_stop(id_);
        device_.check(result, "set promiscuous mode on");
    }
    rte_eth_allmulticast_enable(id_);
    if (interrupts) {
        route_interrupts();
    }
    if (settings_.on_link) {
        rte_eth_dev_callback_register(id_, RTE_ETH_EVENT_INTR_LSC, on_link_interrupt, this);
    }
}

EthdevPort::~EthdevPort() {
    while (rte_eth_dev_callback_unregister(id_, RTE_ETH_EVENT_INTR_LSC, on_link_interrupt, this) == -EAGAIN) {
        std::this_thread::yield();
    }
    for (std::uint16_t queue = 0; queue < receive_queues_; ++queue) {
        if (interrupts_[queue]) {
            rte_eth_dev_rx_intr_ctl_q(id_, queue, interrupts_[queue].get(), RTE_INTR_EVENT_DEL, nullptr);
        }
    }
    rte_eth_dev_stop(id_);
}

// Drivers differ in whether tags count towards the MTU. Those that refuse more than 1500 do not count them.
bool EthdevPort::can_pass(std::uint32_t bytes) const {
    rte_eth_dev_info info{};
    device_.check(rte_eth_dev_info_get(id_, &info), "query");
    return info.max_rx_pktlen >= bytes + RTE_ETHER_CRC_LEN + 2 * RTE_VLAN_HLEN &&
           info.max_mtu >= bytes - RTE_ETHER_HDR_LEN;
}

rte_eth_conf EthdevPort::configuration(bool interrupts) const {
    rte_eth_dev_info info{};
    device_.check(rte_eth_dev_info_get(id_, &info), "query");

    rte_eth_conf conf{};
    if (can_pass(frame_size_)) {
        conf.rxmode.mtu = frame_size_ - RTE_ETHER_HDR_LEN;
    }
    if (receive_queues_ > 1) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        // Without UDP ports, which the fragments of a datagram lack, so that a flow stays on one worker.
        conf.rx_adv_conf.rss_conf.rss_hf = (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP) & info.flow_type_rss_offloads;
    }
    if (largest_frame() > frame_size_) {
        conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS & info.tx_offload_capa;
    }
    conf.intr_conf.lsc = (*info.dev_flags & RTE_ETH_DEV_INTR_LSC) != 0 ? 1 : 0;
    conf.intr_conf.rxq = interrupts ? 1 : 0;
    return conf;
}

int EthdevPort::start(bool interrupts) {
    const rte_eth_conf conf = configuration(interrupts);
    std::uint16_t receive_ring = ring_size;
    std::uint16_t transmit_ring = ring_size;
    const auto node = static_cast<unsigned>(device_.node());

    int result = rte_eth_dev_configure(id_, receive_queues_, transmit_queues_, &conf);
    if (result == 0) {
        result = rte_eth_dev_adjust_nb_rx_tx_desc(id_, &receive_ring, &transmit_ring);
    }
    for (std::uint16_t queue = 0; result == 0 && queue < receive_queues_; ++queue) {
        result = rte_eth_rx_queue_setup(id_, queue, receive_ring, node, nullptr, settings_.pool);
    }
    for (std::uint16_t queue = 0; result == 0 && queue < transmit_queues_; ++queue) {
        result = rte_eth_tx_queue_setup(id_, queue, transmit_ring, node, nullptr);
    }
    return result == 0 ? rte_eth_dev_start(id_) : result;
}

void EthdevPort::route_interrupts() {
    for (std::uint16_t queue = 0; queue < receive_queues_; ++queue) {
        Descriptor epoll{checked(epoll_create1(EPOLL_CLOEXEC), "cannot make an epoll descriptor")};
        if (rte_eth_dev_rx_intr_ctl_q(id_, queue, epoll.get(), RTE_INTR_EVENT_ADD, nullptr) == 0) {
            interrupts_[queue] = std::move(epoll);
        }
    }
}

void EthdevPort::watch(std::uint16_t queue, bool waiting) {
    if (waiting) {
        rte_eth_dev_rx_intr_enable(id_, queue);
        return;
    }
    rte_eth_dev_rx_intr_disable(id_, queue);
    rte_epoll_event event{};
    rte_epoll_wait(interrupts_[queue].get(), &event, 1, 0); // Acknowledges the interrupt, if there was one.
}

std::uint32_t EthdevPort::largest_frame() const {
    return device_.spec().kind == PortKind::pci ? frame_size_ : Port::largest_frame();
}

std::vector<std::string> EthdevPort::warnings() const {
    const PortNeeds& needs = settings_.needs;
    const bool has_own_limit =
        device_.spec().kind == PortKind::pci || drives_an_interface(name()) || name().starts_with("net_tap");
    if (needs.mtu > RTE_ETHER_MTU && frame_size_ < needs.frame_size() && has_own_limit) {
        return {fmt::format("its driver refuses an MTU of {}, so jumbo frames may be lost on it; lower --mtu",
                            needs.mtu)};
    }
    if (needs.encapsulation > 0 && drives_an_interface(name())) {
        return {fmt::format(
            "its driver cannot raise the MTU of the interface under it; for a core link, raise that by "
            "{}, or name the interface itself as the port",
            needs.encapsulation)};
    }
    if (largest_frame() >= standard_frame_size + needs.encapsulation) {
        return {};
    }
    return {fmt::format("its MTU cannot be raised by {0}, so as a core link it drops full-size frames; lower "
                        "the hosts' MTU by {0}",
                        needs.encapsulation)};
}

LinkState EthdevPort::link() {
    rte_eth_link link{};
    if (rte_eth_link_get_nowait(id_, &link) != 0 || link.link_status == RTE_ETH_LINK_DOWN) {
        return {};
    }
    const std::uint32_t megabits = link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed;
    // A driver that does not say leaves the field as for half duplex, which nothing faster than 1 Gb/s has.
    const bool half_duplex =
        link.link_duplex == RTE_ETH_LINK_HALF_DUPLEX && megabits > 0 && megabits <= RTE_ETH_SPEED_NUM_1G;
    return {true, megabits, half_duplex};
}

int EthdevPort::on_link_interrupt(std::uint16_t /*id*/, rte_eth_event_type /*event*/, void* port,
                                  void* /*result*/) {
    auto& self = *static_cast<EthdevPort*>(port);
    self.settings_.on_link(self.link());
    return 0;
}

std::map<std::string, std::uint64_t> EthdevPort::drops() {
    rte_eth_stats stats{};
    rte_eth_stats_get(id_, &stats);
    return {{"rx_queue_full", stats.imissed},
            {"rx_error", stats.ierrors},
            {"no_buffer", stats.rx_nombuf},
            {"tx_error", stats.oerrors}};
}

} // namespace meshtree::dataplane
