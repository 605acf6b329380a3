#include "fake_nic.hpp"

#include <algorithm>
#include <thread>

#include <dlfcn.h>
#include <fmt/core.h>
#include <rte_bus_vdev.h>
#include <rte_eth_ring.h>
#include <rte_flow.h>

namespace meshtree::dataplane::test {
namespace {

FakeNic* nic = nullptr;

template <typename Function>
Function* real(Function& /*ours*/, const char* name) {
    return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

bool link_has_a_vector() {
    return nic->vectors > (nic->conf.intr_conf.rxq != 0 ? 1U : 0U) &&
           (nic->conf.intr_conf.rxq == 0 || !nic->spec().pci().on_uio());
}

void clear_state() {
    nic->rules.clear();
    nic->hashes_ethernet = false;
    nic->link_wanted = true;
    nic->missed = 0;
}

} // namespace

FakeNic::FakeNic(const char* driver_name) : driver{driver_name} {
    eal();
    for (std::uint16_t queue = 0; queue < queues; ++queue) {
        rx[queue] = rte_ring_create(fmt::format("rx{}", queue).c_str(), 64, SOCKET_ID_ANY, 0);
        tx[queue] = rte_ring_create(fmt::format("tx{}", queue).c_str(), 64, SOCKET_ID_ANY, 0);
    }
    id = rte_eth_from_rings("nic", rx.data(), queues, tx.data(), queues, 0);
    machine.add_nic(name, "nic", "vfio-pci");
    nic = this;
}

FakeNic::~FakeNic() {
    nic = nullptr;
    rte_vdev_uninit(name.c_str());
    for (const auto& rings : {rx, tx}) {
        for (rte_ring* ring : rings) {
            for (void* frame = nullptr; rte_ring_dequeue(ring, &frame) == 0;) {
                rte_pktmbuf_free(static_cast<rte_mbuf*>(frame));
            }
            rte_ring_free(ring);
        }
    }
}

bool FakeNic::arrive(rte_mbuf* frame) const {
    const auto* header = rte_pktmbuf_mtod(frame, const rte_ether_hdr*);
    const auto rule = std::ranges::find_if(rules, [&](const Rule& each) {
        return (each.destination == Mac{} ||
                each.destination == Mac::from_bytes(header->dst_addr.addr_bytes)) &&
               (each.type == 0 || each.type == header->ether_type);
    });
    const bool taken = receives && rte_ring_enqueue(rx.at(rule != rules.end() ? rule->queue : 0), frame) == 0;
    if (!taken) {
        rte_pktmbuf_free(frame);
    }
    return taken;
}

std::vector<rte_mbuf*> FakeNic::take_sent() const {
    std::vector<rte_mbuf*> frames;
    for (void* frame = nullptr; rte_ring_dequeue(tx[0], &frame) == 0;) {
        frames.push_back(static_cast<rte_mbuf*>(frame));
    }
    return frames;
}

void FakeNic::raise(rte_eth_event_type event) {
    if (const auto found = callbacks.find(event); found != callbacks.end()) {
        found->second.first(id, event, found->second.second, nullptr);
    }
}

} // namespace meshtree::dataplane::test

using namespace meshtree;
using namespace meshtree::dataplane::test;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): they differ between DPDK's releases.

int rte_eth_dev_info_get(std::uint16_t id, rte_eth_dev_info* info) {
    const int result = real(rte_eth_dev_info_get, __func__)(id, info);
    if (nic == nullptr || id != nic->id) {
        return result;
    }
    info->driver_name = nic->driver;
    info->max_rx_queues = info->max_tx_queues = FakeNic::queues;
    info->flow_type_rss_offloads = nic->rss_types;
    info->rx_offload_capa = nic->chains ? RTE_ETH_RX_OFFLOAD_SCATTER : 0;
    info->tx_offload_capa =
        RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE | (nic->chains ? RTE_ETH_TX_OFFLOAD_MULTI_SEGS : 0);
    info->max_rx_pktlen = 9728;
    info->max_mtu = 9702;
    info->reta_size = 128;
    info->if_index = nic->if_index;
    info->dev_flags = &nic->flags;
    return nic->probed ? result : -ENODEV;
}

int rte_eth_dev_configure(std::uint16_t id, std::uint16_t rx, std::uint16_t tx, const rte_eth_conf* conf) {
    nic->conf = *conf;
    nic->rx_queues = rx;
    nic->tx_queues = tx;
    nic->link_at_start = nic->cable;
    nic->receives = conf->rxmode.mtu <= nic->mtu_of_pf;
    nic->rss_queues.clear();
    for (std::uint16_t queue = 0; queue < rx; ++queue) {
        nic->rss_queues.insert(queue);
    }
    const auto vectors = FakeMachine::device(nic->name) / "msi_irqs";
    remove_all(nic->machine.root / vectors);
    for (unsigned vector = 0; vector < std::min(nic->vectors, conf->intr_conf.rxq != 0 ? rx + 1U : 1U);
         ++vector) {
        nic->machine.write(vectors / std::to_string(vector), "msix");
    }
    const rte_eth_conf plain{};
    return real(rte_eth_dev_configure, __func__)(id, FakeNic::queues, FakeNic::queues, &plain);
}

int rte_eth_dev_get_mtu(std::uint16_t /*id*/, std::uint16_t* mtu) {
    *mtu = nic->mtu;
    return 0;
}

int rte_eth_dev_set_mtu(std::uint16_t /*id*/, std::uint16_t mtu) {
    nic->receives = mtu <= nic->mtu_of_pf;
    nic->mtu = nic->receives ? mtu : nic->mtu;
    return nic->receives ? 0 : -EINVAL;
}

int rte_eth_promiscuous_enable(std::uint16_t /*id*/) {
    return nic->has_promiscuous_mode ? 0 : -ENOTSUP;
}

int rte_eth_dev_set_link_up(std::uint16_t /*id*/) {
    nic->link_wanted = true;
    return nic->can_take_link_down ? 0 : -ENOTSUP;
}

int rte_eth_dev_set_link_down(std::uint16_t /*id*/) {
    nic->link_wanted = !nic->can_take_link_down;
    return nic->can_take_link_down ? 0 : -ENOTSUP;
}

/// With the link interrupt asked for, DPDK answers from what that last said.
int rte_eth_link_get_nowait(std::uint16_t /*id*/, rte_eth_link* link) {
    const bool stale = nic->conf.intr_conf.lsc != 0 && !link_has_a_vector();
    std::this_thread::sleep_for(nic->link_read_time);
    *link = {};
    link->link_status = (stale ? nic->link_at_start : nic->cable && nic->link_wanted) ? 1 : 0;
    return 0;
}

int rte_eth_stats_get(std::uint16_t /*id*/, rte_eth_stats* stats) {
    stats->imissed = nic->missed;
    return 0;
}

int rte_eth_dev_rx_intr_ctl_q_get_fd(std::uint16_t /*id*/, std::uint16_t queue) {
    return 1000 + (nic->queues_share_a_vector ? 0 : queue);
}

int rte_eth_dev_rx_intr_ctl_q(std::uint16_t /*id*/, std::uint16_t /*queue*/, int /*epoll*/, int /*operation*/,
                              void* /*data*/) {
    return 0;
}

int rte_eth_dev_callback_register(std::uint16_t /*id*/, rte_eth_event_type event, rte_eth_dev_cb_fn function,
                                  void* argument) {
    if (nic != nullptr) {
        nic->callbacks[event] = {function, argument};
    }
    return 0;
}

int rte_eth_dev_callback_unregister(std::uint16_t /*id*/, rte_eth_event_type event,
                                    rte_eth_dev_cb_fn /*function*/, void* /*argument*/) {
    if (nic != nullptr) {
        nic->callbacks.erase(event);
    }
    return 0;
}

int rte_eth_dev_rss_reta_update(std::uint16_t /*id*/, rte_eth_rss_reta_entry64* table, std::uint16_t size) {
    nic->rss_queues.clear();
    for (std::size_t entry = 0; entry < size; ++entry) {
        const rte_eth_rss_reta_entry64& group = table[entry / 64];
        nic->rss_queues.insert((group.mask >> entry % 64 & 1) != 0 ? group.reta[entry % 64]
                                                                   : nic->rx_queues - 1);
    }
    return 0;
}

rte_flow* rte_flow_create(std::uint16_t /*id*/, const rte_flow_attr* /*attributes*/,
                          const rte_flow_item* pattern, const rte_flow_action* actions,
                          rte_flow_error* /*error*/) {
    auto* const made = reinterpret_cast<rte_flow*>(nic);
    if (actions->type == RTE_FLOW_ACTION_TYPE_RSS) {
        nic->hashes_ethernet =
            static_cast<const rte_flow_action_rss*>(actions->conf)->types == RTE_ETH_RSS_ETH;
        return made;
    }
    const rte_ether_hdr& spec = static_cast<const rte_flow_item_eth*>(pattern->spec)->hdr;
    const rte_ether_hdr& mask = static_cast<const rte_flow_item_eth*>(pattern->mask)->hdr;
    const FakeNic::Rule rule{Mac{Mac::from_bytes(spec.dst_addr.addr_bytes).number() &
                                 Mac::from_bytes(mask.dst_addr.addr_bytes).number()},
                             static_cast<std::uint16_t>(spec.ether_type & mask.ether_type),
                             static_cast<const rte_flow_action_queue*>(actions->conf)->index};
    if (rule.queue >= nic->rx_queues ||
        nic->takes < (rule.destination != Mac{} ? FakeNic::Rules::any : FakeNic::Rules::ethertype_only)) {
        return nullptr;
    }
    nic->rules.push_back(rule);
    return made;
}

int rte_flow_flush(std::uint16_t /*id*/, rte_flow_error* /*error*/) {
    nic->rules.clear();
    return nic->takes == FakeNic::Rules::none ? -ENOSYS : 0;
}

int rte_eth_dev_reset(std::uint16_t /*id*/) {
    if (!nic->can_reset) {
        return -ENOTSUP;
    }
    ++nic->resets;
    clear_state();
    return 0;
}

int rte_eth_dev_close(std::uint16_t id) {
    return nic != nullptr ? 0 : real(rte_eth_dev_close, __func__)(id);
}

int rte_dev_remove(rte_device* /*device*/) {
    nic->probed = false;
    nic->callbacks.clear();
    clear_state();
    return 0;
}

int rte_eal_hotplug_add(const char* /*bus*/, const char* /*name*/, const char* /*arguments*/) {
    nic->probed = nic->spec().pci().bound_for_dpdk();
    return nic->probed ? 0 : -ENODEV;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
