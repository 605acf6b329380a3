#include "sim/engine/model.hpp"

#include <algorithm>

#include "base/bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "sim/engine/network.hpp"

namespace meshtree::sim {

bool Model::is_unknown(NodeIndex node, HostIndex host) const {
    return network_.location(node, host) == Location::unknown;
}

std::optional<Model::Unwrapped> Model::unwrap(std::span<const std::uint8_t> bytes) const {
    Reader in{bytes};
    const Mac destination = in.mac();
    const Mac source = in.mac();
    if (is_protocol_frame(PuntFilter::mesh, destination, in.u16()) ||
        Network::host_with(HostKey{source}) >= network_.host_count()) {
        return std::nullopt;
    }
    return Unwrapped{bytes, {}};
}

Timers Model::timers() const {
    const Duration hello = network_.parameters().hello_interval;
    return {.keep_alive = hello, .rest = 5 * hello, .patience = std::chrono::seconds{60} + 100 * hello};
}

std::size_t Model::table_entries(NodeIndex node) const {
    const auto routes = std::span{network_.view(node).routes}.subspan(first_remote_location);
    const auto usable = std::ranges::count_if(routes, [](const Route& route) { return !route.next.empty(); });
    return network_.table_size(node) + static_cast<std::size_t>(usable);
}

} // namespace meshtree::sim
