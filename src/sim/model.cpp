#include "sim/model.hpp"

#include <algorithm>

#include "bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "sim/network.hpp"

namespace meshtree::sim {

bool Model::is_stranger(NodeIndex node, HostIndex host) const {
    return network_.location(node, host) == Location::unknown;
}

Decision Model::forward(const Arrival& arrival) {
    const auto [node, port] = arrival.at;
    const ForwardingView& view = network_.view(node);
    if ((view.host_ports | view.learning_ports).contains(port) &&
        network_.location(node, arrival.frame.source) != view.port_locations[index(port)]) {
        network_.report_host(arrival.at, arrival.frame.source);
    }
    return decide(arrival);
}

std::optional<Model::Unwrapped> Model::unwrap(std::span<const std::uint8_t> bytes) const {
    Reader in{bytes};
    const Mac destination = in.mac();
    const Mac source = in.mac();
    if (is_protocol_frame(Listens::to_the_mesh, destination, in.u16()) ||
        Network::host_with(HostKey{source}) >= network_.host_count()) {
        return std::nullopt;
    }
    return Unwrapped{bytes, {}};
}

Pace Model::pace() const {
    const Duration hello = network_.parameters().hello_interval;
    return {.keep_alive = hello, .rest = 5 * hello, .patience = std::chrono::seconds{60} + 100 * hello};
}

std::size_t Model::table_entries(NodeIndex node) const {
    const auto routes = std::span{network_.view(node).routes}.subspan(first_remote_location);
    const auto usable = std::ranges::count_if(routes, [](const Route& route) { return !route.next.empty(); });
    return network_.table_size(node) + static_cast<std::size_t>(usable);
}

} // namespace meshtree::sim
