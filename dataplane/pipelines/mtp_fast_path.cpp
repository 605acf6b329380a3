// A burst goes through a few short loops, each over all its frames: read the headers, hash the keys, fetch
// the buckets, and only then look into them. The hashing is vectorised, and the cache misses of a large table
// overlap instead of following one another.
#include <rte_mbuf.h>

#include "hosts/probes.hpp"
#include "pipelines/header.hpp"
#include "pipelines/mtp_pipeline.hpp"

namespace meshtree::dataplane {
namespace {

template <typename T>
struct alignas(cache_line) PerFrame : std::array<T, burst_size> {};

struct Places {
    void set(std::size_t frame, HostTable::Place place) {
        buckets[frame] = place.bucket;
        tags[frame] = place.tag;
    }

    PerFrame<const Bucket*> buckets;
    PerFrame<std::uint64_t> tags;
};

bool ordinary_size(std::uint32_t bytes) {
    return bytes >= Header::tagged_size && bytes <= standard_frame_size;
}

} // namespace

template <typename Probe, bool FromHost>
void MtpPipeline::forward_quickly(const Burst& burst, const Context& context) {
    const std::size_t size = burst.size;
    const PortId ingress = context.inlet.id;

    PerFrame<Header> headers;
    PerFrame<std::uint32_t> lengths;
    for (std::size_t i = 0; i < size; ++i) {
        headers[i] = Header::read(rte_pktmbuf_mtod(burst.frames[i], const std::uint8_t*));
        lengths[i] = burst.frames[i]->pkt_len;
    }

    const HostTable::Layout table = parts_.hosts.layout();
    const Location here = context.view.port_locations[index(ingress)];
    Places destinations;
    Places sources;
    std::uint32_t bytes = 0;
    for (std::size_t i = 0; i < size; ++i) {
        destinations.set(i, table.place(headers[i].destination()));
        if constexpr (FromHost) {
            sources.set(i, table.place(headers[i].source()));
            sources.tags[i] = entry::make(sources.tags[i], here);
        }
        bytes += lengths[i];
    }
    parts_.tally[index(ingress)].rx_frames += size;
    parts_.tally[index(ingress)].rx_bytes += bytes;

    for (std::size_t i = 0; i < size; ++i) {
        __builtin_prefetch(destinations.buckets[i]);
        if constexpr (FromHost) {
            __builtin_prefetch(sources.buckets[i]);
        }
    }

    const std::span<const Route> routes = context.view.routes;
    const PortSet up = context.up;
    const PortSet back = FromHost ? PortSet{ingress} : PortSet{};
    Outbox* const outboxes = parts_.egress.outboxes();
    for (std::size_t i = 0; i < size; ++i) {
        const bool source_known =
            FromHost ? holds<Probe>(*sources.buckets[i], sources.tags[i]) : is_station(headers[i].source());
        // With any other tag, the location comes out as a number far too large.
        const std::uint64_t location =
            (candidate<Probe>(*destinations.buckets[i], destinations.tags[i]) ^ destinations.tags[i]) &
            ~entry::age_mask;
        if (source_known && location < routes.size() && ordinary_size(lengths[i])) [[likely]] {
            const PortSet ways = routes[location].next & up;
            if (!ways.empty() && (ways & back).empty()) [[likely]] {
                const PortId port =
                    ways.size() == 1 ? *ways.begin() : port_for_flow(ways, flow_of(burst.frames[i]));
                outboxes[index(port)].add(burst.frames[i], lengths[i]);
                continue;
            }
        }
        forward_frame(burst.frames[i], context, source_known);
    }
}

void MtpPipeline::forward(const Burst& burst, const ForwardingView& view, PortSet up) {
    const PortId ingress = burst.inlet->id;
    const Context context{*burst.inlet, view, up};
    if (view.host_ports.contains(ingress)) {
        with_probe(simd_, [&]<typename Probe>(Probe) { forward_quickly<Probe, true>(burst, context); });
    } else if (view.mesh_ports.contains(ingress)) {
        with_probe(simd_, [&]<typename Probe>(Probe) { forward_quickly<Probe, false>(burst, context); });
    } else {
        for (rte_mbuf* frame : std::span{burst.frames}.first(burst.size)) {
            parts_.tally[index(ingress)].rx_frames += 1;
            parts_.tally[index(ingress)].rx_bytes += frame->pkt_len;
            forward_frame(frame, context, false);
        }
    }
}

} // namespace meshtree::dataplane
