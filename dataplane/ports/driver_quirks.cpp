#include "ports/driver_quirks.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace meshtree::dataplane {
namespace {

constexpr auto known = std::to_array<std::pair<std::string_view, DriverQuirks>>({
    // It has one vector for everything, sets up no MSI-X, and acknowledges only some interrupts.
    {"net_e1000_em", {.poll_link = true, .no_rx_interrupts = true, .one_queue = true}},
    // Queues and the link share one mask, which is changed without a lock, and by the wrong bit.
    {"net_ixgbe", {.no_rx_interrupts = true}},
    {"net_ixgbe_vf", {.no_rx_interrupts = true}},
    {"net_i40e", {.l2_rss_rule = true, .shortest_frame = 17}},
    {"net_ice", {.l2_rss_rule = true, .shortest_frame = 17}},
    {"net_iavf", {.shortest_frame = 17}},
    {"net_memif", {.no_gather = true}},
    {"mlx5_pci", {.fixed_pool = true}},
    {"net_virtio", {.queue_pairs = true, .buffers_per_descriptor = 7}},
    // Under QEMU its handler finds no cause for an interrupt, and a frame is given one buffer at most.
    {"net_vmxnet3", {.poll_link = true, .power_of_two_queues = true, .no_scatter = true}},
});

} // namespace

DriverQuirks quirks_of(std::string_view driver) {
    const auto* found = std::ranges::find(known, driver, &decltype(known)::value_type::first);
    return found != known.end() ? found->second : DriverQuirks{};
}

} // namespace meshtree::dataplane
