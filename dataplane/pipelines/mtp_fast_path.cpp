// A burst passes through a few short loops, each over all its frames: read the headers, hash the keys, search
// the buckets, read the routes, sort by port. None branches on a frame until the last, where a frame that is
// in any way unusual is handed to forward_frame().
//
// The table holds only stations' addresses, so a destination that is found is no group, and a source that is
// found is valid: the usual frame needs no other check but of its length.
#include <type_traits>
#include <utility>

#include "pipelines/mtp_pipeline.hpp"

namespace meshtree::dataplane {
namespace {

/// Picking makes a pass over the burst for each port, so with more of them one pass for all is quicker.
constexpr unsigned most_ports_to_pick = 6;

constexpr bool ordinary_size(std::uint32_t bytes) {
    constexpr std::uint32_t least = Header::tagged_size;
    return bytes - least <= standard_frame_size - least;
}

/// Fetches the buckets of the next burst meanwhile, a few at a time, as a core can wait for only so many.
template <typename Probe>
void search(Burst& burst, Location here, const Burst* next) {
    const std::size_t ahead = next != nullptr ? next->size : 0;
    for (std::size_t first = 0; first < std::max(burst.size, ahead); first += probe_group) {
        if (first < ahead) {
            next->prefetch(first);
        }
        if (first < burst.size) {
            burst.destinations.search(Probe{}, first);
            if (burst.learning) {
                burst.sources.confirm(Probe{}, first, here);
            }
        }
    }
}

/// For each usual frame its best ports, as bits, and for the others none.
template <bool Learning>
void read_routes(const Burst& burst, const ForwardingView& view, PerFrame<std::uint64_t>& __restrict ports) {
    const std::uint64_t here = index(view.port_locations[index(burst.inlet->id)]);
    const std::span<const Route> routes = view.routes;
    const std::size_t size = in_whole_groups(burst.size);
    PerFrame<std::uint32_t> locations;
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint64_t location = burst.destinations.found[i] & ~entry::age_mask;
        const bool good_source =
            Learning ? burst.sources.found[i] == here : is_station(burst.headers[i].source());
        // "&" and not "&&", which would be a branch.
        const bool usual = good_source & ordinary_size(burst.lengths[i]) & (location < routes.size());
        locations[i] = usual ? location : index(Location::unknown);
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < size; ++i) {
        ports[i] = routes[locations[i]].next.bits();
    }
}

} // namespace

template <typename Probe>
void MtpPipeline::dispatch(const Burst& burst, const Context& context) {
    const PortId ingress = context.inlet.id;
    PerFrame<std::uint64_t> ports;
    burst.learning ? read_routes<true>(burst, context.view, ports)
                   : read_routes<false>(burst, context.view, ports);

    const std::uint64_t up = context.up.bits();
    const std::uint64_t back = burst.learning ? PortSet{ingress}.bits() : 0;
    const std::size_t size = burst.size;
    std::uint64_t used = 0;
    std::uint64_t with_one_port = 0;
    for (std::size_t i = 0; i < in_whole_groups(size); ++i) {
        const std::uint64_t usable = ports[i] & up;
        ports[i] = (i < size) & ((usable & back) == 0) ? usable : 0;
        used |= ports[i];
        with_one_port += (ports[i] != 0) & ((ports[i] & (ports[i] - 1)) == 0);
    }

    Outbox* const outboxes = parts_.egress.outboxes();
#ifdef __x86_64__
    if (std::is_same_v<Probe, Avx512Probe> && with_one_port == size &&
        PortSet::from_bits(used).size() <= most_ports_to_pick) {
        for (const PortId port : PortSet::from_bits(used)) {
            outboxes[index(port)].pick(port, size, ports, burst.frames, burst.lengths);
        }
        return;
    }
#endif
    const std::uint64_t here = index(context.view.port_locations[index(ingress)]);
    for (std::size_t i = 0; i < size; ++i) {
        const PortSet ways = PortSet::from_bits(ports[i]);
        if (ways.size() == 1) [[likely]] {
            outboxes[index(*ways.begin())].add(burst.frames[i], burst.lengths[i]);
        } else if (!ways.empty()) {
            outboxes[index(port_for_flow(ways, flow_of(burst.frames[i])))].add(burst.frames[i],
                                                                               burst.lengths[i]);
        } else {
            forward_frame(burst.frames[i], context, burst.learning && burst.sources.found[i] == here);
        }
    }
}

void MtpPipeline::forward(Burst& burst, const Ways& ways, const Burst* next) {
    const Context context{*burst.inlet, ways.view, ways.up};
    // The port may be blocked, or have changed its role while the burst was held.
    if ((burst.learning ? ways.view.host_ports : ways.view.mesh_ports).contains(burst.inlet->id)) {
        with_probe(simd_, [&]<typename Probe>(Probe) {
            search<Probe>(burst, ways.view.port_locations[index(burst.inlet->id)], next);
            dispatch<Probe>(burst, context);
        });
    } else {
        for (rte_mbuf* frame : std::span{burst.frames}.first(burst.size)) {
            forward_frame(frame, context, false);
        }
    }
    burst.size = 0;
    parts_.egress.make_room();
}

void MtpPipeline::take(Inlet& inlet, std::size_t size, const Ways& ways) {
    Burst& burst = *fresh_;
    burst.inlet = &inlet;
    burst.size = size;
    burst.learning = ways.view.host_ports.contains(inlet.id);
    parts_.tally[index(inlet.id)].rx_frames += size;
    parts_.tally[index(inlet.id)].rx_bytes += burst.read_headers();
    with_probe(simd_, [&](auto) { burst.aim(parts_.hosts.layout()); });

    const bool large_table = parts_.hosts.outgrows_cache();
    if (held_->size > 0) {
        forward(*held_, ways, &burst);
    } else if (large_table) {
        for (std::size_t first = 0; first < size; first += probe_group) {
            burst.prefetch(first);
        }
    }
    // After a large burst another is usually waiting, and the buckets can arrive while that is received.
    if (large_table && size >= burst_size / 2) {
        std::swap(fresh_, held_);
    } else {
        forward(burst, ways, nullptr);
    }
}

bool MtpPipeline::drain(const Ways& ways) {
    const bool holding = held_->size > 0;
    if (holding) {
        forward(*held_, ways, nullptr);
    }
    return holding;
}

} // namespace meshtree::dataplane
