#include "trace.hpp"

#include <stdexcept>

#include "features/egress_filter.hpp"
#include "features/flood_tag.hpp"
#include "features/tagging.hpp"
#include "runtime/pool.hpp"
#include "worker/forwarding.hpp"

namespace meshtree::dataplane {
namespace {

/// Owns a frame of one segment.
struct Mbuf {
    explicit Mbuf(rte_mbuf* allocated) : frame{allocated} {
        if (frame == nullptr) {
            throw std::runtime_error{"the switch has no free buffer for a trace; try again"};
        }
    }
    Mbuf(const Mbuf&) = delete;
    Mbuf& operator=(const Mbuf&) = delete;
    ~Mbuf() { rte_pktmbuf_free(frame); }

    rte_mbuf* frame;
};

/// Makes a port that is not in use a host port.
PortId add_host_port(ForwardingView& view, PortSet up) {
    const PortSet spare = PortSet::first(max_ports) - up - view.host_ports - view.mesh_ports;
    if (spare.empty()) {
        throw std::invalid_argument{"every port is in use; name the one that the frame comes in by"};
    }
    const PortId port = spare.nth(spare.size() - 1);
    view.host_ports.add(port);
    view.port_locations[index(port)] = local_location(port, 0);
    view.routes[index(local_location(port, 0))] = {.next = {port}};
    return port;
}

Verdict receive(const TraceContext& context, const Arrival& arrival, rte_mbuf*& frame) {
    if (arrival.port && context.view.filtered_ports.contains(*arrival.port)) {
        if (const std::optional<DropReason> reason =
                filter_ingress(context.view, *arrival.port, context.punt_filter, frame, false)) {
            return dropped(*reason);
        }
    }
    if (arrival.port && context.view.flood_tagging.ports.contains(*arrival.port) &&
        has_flood_tag(header_of(frame))) {
        frame = strip_flood_tag(frame); // In place.
    }
    ForwardingView view = static_cast<const ForwardingView&>(context.view);
    const PortId ingress = arrival.port ? *arrival.port : add_host_port(view, context.up);
    const FrameContext one{ingress, first_segment(frame), frame->pkt_len, view, context.up};
    const std::optional<Verdict> screened = screen(one, context.punt_filter);
    return screened ? *screened : context.forwarding.trace(one, context.flow_seed);
}

void transmit(const TraceContext& context, PortId port, const rte_mbuf* frame, TraceResult& result) {
    Mbuf leaving{context.pool.make_frame(first_segment(frame))};
    if (result.verdict.rewritten.contains(port)) {
        rewrite(leaving.frame, {.rewrite = result.verdict.rewrite,
                                .outer_destination = result.verdict.outer_destination,
                                .outer_source = result.verdict.outer_source}); // In place.
    }
    if (context.view.flood_tagging.ports.contains(port)) {
        leaving.frame =
            FloodTagger{context.view.flood_tagging, port, UINT32_MAX}.tag(leaving.frame); // Likewise.
    }
    const auto [untagged, refusing] = filter_egress(context.view, first_segment(leaving.frame), {port});
    if (!untagged.empty()) {
        strip_tag(leaving.frame);
    }
    if (refusing.empty()) {
        const auto bytes = first_segment(leaving.frame);
        result.departures.push_back({port, {bytes.begin(), bytes.end()}});
    }
}

} // namespace

TraceResult trace(const TraceContext& context, Arrival arrival) {
    arrival.frame.resize(std::max(arrival.frame.size(), min_frame_size));
    const bool tagged = arrival.vlan != 0 &&
                        (!arrival.port || arrival.vlan != context.view.vlans[index(*arrival.port)]->native);
    Mbuf arrived{context.pool.make_frame(arrival.frame)};
    if (tagged) {
        insert_tag(arrived.frame, arrival.vlan);
    }

    TraceResult result{receive(context, arrival, arrived.frame)};
    const PortSet ports = result.verdict.unchanged | result.verdict.rewritten;
    for (const PortId port : ports) {
        transmit(context, port, arrived.frame, result);
    }
    return !ports.empty() && result.departures.empty() ? TraceResult{dropped(DropReason::vlan_egress)}
                                                       : result;
}

} // namespace meshtree::dataplane
