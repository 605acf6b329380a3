#include "ports/ethdev_port.hpp"

#include <algorithm>
#include <cstring>
#include <thread>
#include <tuple>
#include <utility>

#include <rte_flow.h>

#include "ports/flow_rules.hpp"
#include "runtime/pool.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::uint32_t standard_mtu = standard_frame_size - RTE_ETHER_HDR_LEN;

Mac address_of(std::uint16_t id) {
    rte_ether_addr address{};
    if (rte_eth_macaddr_get(id, &address) != 0 || rte_is_valid_assigned_ether_addr(&address) == 0) {
        rte_eth_random_addr(address.addr_bytes);
    }
    return Mac::from_bytes(address.addr_bytes);
}

std::uint64_t rss_types(std::uint64_t offered) {
    // Without UDP ports, which the fragments of a datagram lack, so that a flow stays on one worker. But a
    // device with no type for IPv4 as a whole leaves each protocol that is not named on its first queue.
    const std::uint64_t by_name = (offered & RTE_ETH_RSS_IPV4) == 0 ? RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP : 0;
    return (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_L2_PAYLOAD | by_name) & offered;
}

} // namespace

EthdevPort::EthdevPort(const Device& device, Settings settings)
    : id_{device.id()}, device_{device}, settings_{std::move(settings)},
      data_queues_{device.receive_queues(settings_.workers)},
      transmit_queues_{device.transmit_queues(settings_.workers)}, mac_{address_of(id_)},
      link_interrupt_{(*device.info().dev_flags & RTE_ETH_DEV_INTR_LSC) != 0 && !device.quirks().poll_link},
      protocol_queue_{device.may_steer(settings_.workers)} {
    prepares_ = device.quirks().shortest_frame > 0 ||
                (!Pool::fits_one_buffer(settings_.needs.frame_size()) && !device.gathers());
    rx_interrupts_ = settings_.receive_interrupts && interrupts_.plausible();
    rte_eth_dev_get_mtu(id_, &found_mtu_);
    try {
        start_with_what_it_has();
    } catch (...) {
        stop();
        throw;
    }
}

EthdevPort::~EthdevPort() {
    stop();
    // The kernel's interface to a bifurcated device shares its MTU.
    if (device_.attached() && device_.is_pci() && device_.info().if_index != 0) {
        rte_eth_dev_set_mtu(id_, found_mtu_);
    }
}

/// Whether a driver has interrupts, and takes our flow rules, shows only by trying.
void EthdevPort::start_with_what_it_has() {
    for (DpdkErrors errors;; errors.drop()) {
        if (const int result = start(); result != 0) {
            device_.check(rx_interrupts_ || protocol_queue_ ? 0 : result, "start", errors);
            (rx_interrupts_ ? rx_interrupts_ : protocol_queue_) = false;
        } else if (keep_what_works()) {
            return finish_starting(errors);
        }
        stop();
        interrupts_.forget();
    }
}

/// Gives up what the started device turns out to lack. False if it must then be started afresh.
bool EthdevPort::keep_what_works() {
    DpdkErrors refusals;
    const auto before = std::tuple{protocol_queue_, rx_interrupts_, link_interrupt_};
    protocol_queue_ = protocol_queue_ && steer_protocol_frames(id_, data_queues_, settings_.needs);
    if (rx_interrupts_ && !interrupts_.connect(receive_queues())) {
        interrupts_.disconnect();
        interrupts_.forget();
        rx_interrupts_ = false;
    } else if (const PciDevice pci = device_.spec().pci(); device_.is_pci() && pci.driver() == "vfio-pci") {
        // DPDK tries MSI-X even on a device that has none, and goes on without interrupts.
        link_interrupt_ &= pci.msix_vectors() > 0;
    }
    refusals.drop();
    // A virtual device loses nothing by interrupts that are not used, and a restart may lose its peer.
    return !device_.is_pci() || before == std::tuple{protocol_queue_, rx_interrupts_, link_interrupt_};
}

void EthdevPort::restart() {
    DpdkErrors errors;
    id_ = device_.id();
    device_.check(start(), "start", errors);
    if (protocol_queue_) {
        DpdkErrors refusals;
        steer_protocol_frames(id_, data_queues_, settings_.needs);
        refusals.drop();
    }
    device_.check(!rx_interrupts_ || interrupts_.connect(receive_queues()) ? 0 : -EIO, "start", errors);
    finish_starting(errors);
}

int EthdevPort::start() {
    std::uint16_t receive_ring = ring_size;
    std::uint16_t transmit_ring = ring_size;
    const auto node = static_cast<unsigned>(device_.node());

    int result = configure();
    if (result == 0) {
        result = rte_eth_dev_adjust_nb_rx_tx_desc(id_, &receive_ring, &transmit_ring);
    }
    for (std::uint16_t queue = 0; result == 0 && queue < receive_queues(); ++queue) {
        result = rte_eth_rx_queue_setup(id_, queue, receive_ring, node, nullptr, settings_.pool);
    }
    for (std::uint16_t queue = 0; result == 0 && queue < transmit_queues_; ++queue) {
        result = rte_eth_tx_queue_setup(id_, queue, transmit_ring, node, nullptr);
    }
    result = result == 0 ? rte_eth_dev_start(id_) : result;
    started_ = result == 0;
    return result;
}

/// With the largest MTU of use that the device takes.
int EthdevPort::configure() {
    const PortNeeds& needs = settings_.needs;
    const std::uint32_t needed = needs.frame_size() - RTE_ETHER_HDR_LEN;
    // The tag is not worth a chain of buffers, and the device may have no pool that suits one.
    const std::uint32_t tag =
        Pool::buffers_for(needs.frame_size() + needs.tag_room()) == Pool::buffers_for(needs.frame_size())
            ? needs.tag_room()
            : 0;
    for (const std::uint32_t mtu : {needed + tag, needed, standard_mtu + needs.encapsulation, standard_mtu}) {
        DpdkErrors refusal;
        if (can_pass(mtu) && configure(mtu) == 0) {
            return 0;
        }
        refusal.drop();
    }
    return configure(RTE_ETHER_MTU);
}

// Drivers differ in whether tags count towards the MTU. Those that refuse more than 1500 do not count them.
bool EthdevPort::can_pass(std::uint32_t mtu) const {
    const rte_eth_dev_info& info = device_.info();
    return info.max_mtu >= mtu &&
           info.max_rx_pktlen >= mtu + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN + 2 * RTE_VLAN_HLEN;
}

int EthdevPort::configure(std::uint32_t mtu) {
    const rte_eth_dev_info& info = device_.info();
    mtu_ = mtu;
    rte_eth_conf conf{};
    conf.rxmode.mtu = mtu;
    if (data_queues_ > 1 && info.flow_type_rss_offloads != 0) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf.rss_hf = rss_types(info.flow_type_rss_offloads);
    }
    if (!Pool::fits_one_buffer(mtu + RTE_ETHER_HDR_LEN)) {
        conf.rxmode.offloads = RTE_ETH_RX_OFFLOAD_SCATTER & info.rx_offload_capa;
    }
    if (!Pool::fits_one_buffer(largest_frame())) {
        conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS & info.tx_offload_capa;
    }
    if (settings_.tcp_offloads) {
        conf.rxmode.offloads = RTE_ETH_RX_OFFLOAD_SCATTER | RTE_ETH_RX_OFFLOAD_TCP_CKSUM |
                               RTE_ETH_RX_OFFLOAD_UDP_CKSUM | RTE_ETH_RX_OFFLOAD_TCP_LRO;
        conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_TCP_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_TSO;
    }
    conf.intr_conf.lsc = link_interrupt_ ? 1 : 0;
    conf.intr_conf.rxq = rx_interrupts_ ? 1 : 0;

    const int result = rte_eth_dev_configure(id_, receive_queues(), transmit_queues_, &conf);
    if (result != 0 || !device_.is_pci()) {
        return result;
    }
    // Some devices take an MTU only so. Only so does a VF learn that its PF refuses one, and has stopped its
    // reception until it asks for less.
    const int taken = rte_eth_dev_set_mtu(id_, static_cast<std::uint16_t>(mtu));
    return taken == -ENOTSUP || mtu == RTE_ETHER_MTU ? 0 : taken;
}

void EthdevPort::finish_starting(DpdkErrors& errors) {
    const int result = rte_eth_promiscuous_enable(id_);
    promiscuous_ = result == 0;
    device_.check(result == -ENOTSUP || device_.is_pci() ? 0 : result, "set promiscuous mode on", errors);
    rte_eth_allmulticast_enable(id_);
    if (data_queues_ > 1 && device_.quirks().l2_rss_rule) {
        hash_ethernet_addresses(id_);
    }
    if (settings_.on_link) {
        rte_eth_dev_callback_register(id_, RTE_ETH_EVENT_INTR_LSC, on_link_interrupt, this);
    }
}

void EthdevPort::stop() {
    if (!std::exchange(started_, false)) {
        return;
    }
    while (rte_eth_dev_callback_unregister(id_, RTE_ETH_EVENT_INTR_LSC, on_link_interrupt, this) == -EAGAIN) {
        std::this_thread::yield();
    }
    interrupts_.disconnect();
    if (protocol_queue_ || device_.quirks().l2_rss_rule) {
        rte_flow_error unused{};
        rte_flow_flush(id_, &unused);
    }
    rte_eth_dev_stop(id_);
}

/// Puts a copy in the place of each frame that the device cannot send as it is, and returns how many frames
/// from the front are ready.
std::size_t EthdevPort::prepare(std::span<rte_mbuf*> frames) const {
    const std::uint16_t shortest = device_.quirks().shortest_frame;
    const bool chains = device_.gathers();
    for (std::size_t ready = 0; rte_mbuf * &frame : frames) {
        if (frame->pkt_len < shortest || (!chains && frame->nb_segs > 1)) [[unlikely]] {
            rte_mbuf* copy = rte_pktmbuf_copy(frame, settings_.pool, 0, UINT32_MAX);
            if (copy == nullptr) {
                return ready;
            }
            if (copy->pkt_len < shortest) {
                const auto padding = static_cast<std::uint16_t>(min_frame_size - copy->pkt_len);
                std::memset(rte_pktmbuf_append(copy, padding), 0, padding);
            }
            rte_pktmbuf_free(std::exchange(frame, copy));
        }
        ++ready;
    }
    return frames.size();
}

std::uint32_t EthdevPort::largest_frame() const {
    return device_.is_pci() ? std::max(mtu_, standard_mtu) + RTE_ETHER_HDR_LEN : Port::largest_frame();
}

std::vector<std::string> EthdevPort::warnings() const {
    const PortNeeds& needs = settings_.needs;
    std::vector<std::string> found;
    const bool has_own_limit =
        device_.is_pci() || device_.spec().drives_an_interface() || name().starts_with("net_tap");
    if (needs.mtu > RTE_ETHER_MTU && mtu_ + RTE_ETHER_HDR_LEN < needs.frame_size() && has_own_limit) {
        found.push_back(fmt::format(
            "its driver refuses an MTU of {}, so jumbo frames may be lost on it; lower --mtu", needs.mtu));
    } else if (needs.encapsulation > 0 && device_.spec().drives_an_interface()) {
        found.push_back(fmt::format(
            "its driver cannot raise the MTU of the interface under it; for a core link, raise that by "
            "{}, or name the interface itself as the port",
            needs.encapsulation));
    } else if (largest_frame() < standard_frame_size + needs.encapsulation) {
        found.push_back(
            fmt::format("its MTU cannot be raised by {0}, so as a core link it drops full-size frames; lower "
                        "the hosts' MTU by {0}",
                        needs.encapsulation));
    } else if (device_.is_pci() && mtu_ < standard_mtu) {
        found.push_back(
            fmt::format("it takes no MTU above {}, so full-size frames with tags may be lost on it; "
                        "for a virtual function, raise the MTU of the physical one",
                        mtu_));
    }
    if (device_.is_pci() && !promiscuous_) {
        found.emplace_back("it has no promiscuous mode, so it may receive only for its own address; for a "
                           "virtual function, set 'trust on' at the physical one");
    }
    return found;
}

std::string EthdevPort::description() const {
    return fmt::format("{} on node {}; queues: {} to receive{}, {} to send; link {}; receive interrupts {}",
                       device_.info().driver_name, std::max(device_.node(), 0), data_queues_,
                       protocol_queue_ ? " and one for protocol frames" : "", transmit_queues_,
                       link_interrupt_ ? "by interrupt" : "polled", rx_interrupts_ ? "on" : "off");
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

bool EthdevPort::set_carrier(bool on) {
    return (on ? rte_eth_dev_set_link_up(id_) : rte_eth_dev_set_link_down(id_)) == 0;
}

int EthdevPort::on_link_interrupt(std::uint16_t /*id*/, rte_eth_event_type /*event*/, void* port,
                                  void* /*result*/) {
    auto& self = *static_cast<EthdevPort*>(port);
    // Otherwise this would ask the device, beside the control core.
    if (self.link_interrupt_ || !self.device_.is_pci()) {
        self.settings_.on_link(self.EthdevPort::link());
    }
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
