#include "ports/flow_rules.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include <rte_ethdev.h>
#include <rte_flow.h>

namespace meshtree::dataplane {
namespace {

bool add_rule(std::uint16_t device, const rte_flow_item& ethernet, const rte_flow_action& action) {
    rte_flow_attr attributes{};
    attributes.ingress = 1;
    const std::array pattern{ethernet, rte_flow_item{.type = RTE_FLOW_ITEM_TYPE_END}};
    const std::array actions{action, rte_flow_action{.type = RTE_FLOW_ACTION_TYPE_END}};
    rte_flow_error unused{};
    return rte_flow_create(device, &attributes, pattern.data(), actions.data(), &unused) != nullptr;
}

/// A field that is zero is not compared.
bool add_queue_rule(std::uint16_t device, Mac destination, std::uint16_t type, std::uint16_t queue) {
    rte_flow_item_eth spec{};
    rte_flow_item_eth mask{};
    if (destination != Mac{}) {
        std::ranges::copy(destination.bytes(), spec.hdr.dst_addr.addr_bytes);
        std::ranges::fill(mask.hdr.dst_addr.addr_bytes, 0xff);
    }
    spec.hdr.ether_type = rte_cpu_to_be_16(type);
    mask.hdr.ether_type = type != 0 ? 0xffff : 0;
    const rte_flow_action_queue to{queue};
    return add_rule(device, {.type = RTE_FLOW_ITEM_TYPE_ETH, .spec = &spec, .mask = &mask},
                    {RTE_FLOW_ACTION_TYPE_QUEUE, &to});
}

void keep_rss_below(std::uint16_t device, std::uint16_t queue) {
    rte_eth_dev_info info{};
    if (rte_eth_dev_info_get(device, &info) != 0 || info.reta_size == 0) {
        return;
    }
    constexpr std::size_t group = RTE_ETH_RETA_GROUP_SIZE;
    std::vector<rte_eth_rss_reta_entry64> table((info.reta_size + group - 1) / group);
    for (std::size_t entry = 0; entry < info.reta_size; ++entry) {
        table[entry / group].mask |= std::uint64_t{1} << entry % group;
        table[entry / group].reta[entry % group] = static_cast<std::uint16_t>(entry % queue);
    }
    rte_eth_dev_rss_reta_update(device, table.data(), info.reta_size);
}

} // namespace

bool steer_protocol_frames(std::uint16_t device, std::uint16_t queue, const PortNeeds& needs) {
    keep_rss_below(device, queue); // First, as mlx5 restarts the port for it.
    const bool bpdus = add_queue_rule(device, bridge_group_mac, 0, queue);
    if (needs.punt_filter == PuntFilter::bpdus) {
        return bpdus;
    }
    // By address if it can be, since hosts may use the EtherType too. Intel's older NICs compare only that.
    const auto by_address = [&](Mac group) {
        return add_queue_rule(device, group, ethertype_control, queue);
    };
    const std::array groups{needs.hello_group, edge_group_mac, nearest_bridge_mac};
    return std::ranges::all_of(groups, by_address) ||
           add_queue_rule(device, Mac{}, ethertype_control, queue) || bpdus;
}

bool hash_ethernet_addresses(std::uint16_t device) {
    const rte_flow_action_rss rss{.types = RTE_ETH_RSS_ETH};
    return add_rule(device, {.type = RTE_FLOW_ITEM_TYPE_ETH}, {RTE_FLOW_ACTION_TYPE_RSS, &rss});
}

} // namespace meshtree::dataplane
