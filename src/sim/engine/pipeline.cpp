#include "sim/engine/pipeline.hpp"

#include <cstring>

#include "base/mix.hpp"

namespace meshtree::sim {
namespace {

using dataplane::Verdict;

void write_header(std::uint8_t* at, HostKey destination, std::uint64_t source, std::uint16_t type) {
    const dataplane::Header header{destination.bits() | source << 48,
                                   source >> 16 | std::uint64_t{__builtin_bswap16(type)} << 32};
    std::memcpy(at, &header, sizeof header);
}

Envelope rewritten(const Envelope& envelope, const Verdict& verdict) {
    if (verdict.rewrite == Verdict::Rewrite::toggle_mark) {
        return {.marked = !envelope.marked};
    }
    return verdict.rewrite == Verdict::Rewrite::push_header
               ? Envelope{.destination = verdict.outer_destination, .source = verdict.outer_source}
               : Envelope{};
}

} // namespace

FrameBytes::FrameBytes(const Network& network, const Arrival& arrival)
    : context_{arrival.at.port, bytes_, network.parameters().frame_size, network.view(arrival.at.node),
               network.ports_up(arrival.at.node)} {
    const auto& [at, frame, envelope] = arrival;
    std::uint8_t* next = bytes_.data();
    if (envelope.has_header()) {
        write_header(next, envelope.destination, envelope.source.bits(), ethertype_encapsulation);
        next += ethernet_header_size;
        context_.length += ethernet_header_size;
    }
    const std::uint64_t mark = envelope.marked ? dataplane::Header::group_bit : 0;
    write_header(next, HostKey{Network::address_of(frame.destination)},
                 Network::host_key(frame.source).bits() | mark, Traffic::ethertype);
}

Decision decision_of(const Arrival& arrival, const ForwardingView& view, const Verdict& verdict) {
    using enum Verdict::Action;
    const bool came_plain = !arrival.envelope;
    return {.plain = came_plain ? verdict.unchanged : verdict.rewritten,
            .wrapped = came_plain ? verdict.rewritten : verdict.unchanged,
            .envelope = came_plain ? rewritten(arrival.envelope, verdict) : arrival.envelope,
            .admitted = verdict.action != drop || verdict.reason == dataplane::DropReason::no_egress,
            .flooded = !arrival.frame.to_group() && (verdict.action == flood || verdict.action == race),
            .held = verdict.action == search,
            .any_source = verdict.action == forward && verdict.other_ports.empty() &&
                          !arrival.envelope.marked && view.mesh_ports.contains(arrival.at.port)};
}

void TableHooks::learn(HostKey host, Location heard) const {
    if (learner == nullptr || find(host) == heard) {
        return;
    }
    is_local(heard) ? learner->report_host(arrival.at, arrival.frame.source)
                    : learner->report_remote_host(arrival.at.node, arrival.frame.source, heard);
}

/// Each pair of hosts is one flow, and each switch hashes it differently.
std::uint32_t TableHooks::flow(const dataplane::FrameContext& /*frame*/) const {
    const Frame& frame = arrival.frame;
    return static_cast<std::uint32_t>(mix(frame.source << 40 ^ frame.destination << 20 ^ arrival.at.node));
}

Decision TableModel::run(const Arrival& arrival, Network* learner) const {
    return run_pipeline(network(), arrival, [&](const dataplane::FrameContext& frame) {
        return process_(frame, {network(), arrival, learner});
    });
}

} // namespace meshtree::sim
