// A burst passes through a few short loops, each over all its frames: read the headers, hash the keys, search
// the buckets, read the routes, sort by port. None branches on a frame until the last, where a frame that is
// in any way unusual is handed to forward_frame().
//
// The table holds only stations' addresses, so a destination that is found is no group, and a source that is
// found is valid: the usual frame needs no other check but of its length.
#include <algorithm>

#include "pipelines/mtp/pipeline.hpp"
#include "pipelines/sorting.hpp"

namespace meshtree::dataplane {
namespace {

constexpr bool ordinary_size(std::uint32_t bytes) {
    constexpr std::uint32_t least = Header::tagged_size;
    return bytes - least <= standard_frame_size - least;
}

/// Each usual frame's exit, and none for the others.
template <bool Learning>
void read_exits(const Burst& burst, const CompiledView& view, PerFrame<Exit>& __restrict exits) {
    const std::uint64_t here = index(view.port_locations[index(burst.rxq->id)]);
    const std::span<const Exit> table = view.exits;
    const std::size_t size = in_whole_groups(burst.size);
    PerFrame<std::uint64_t> locations;
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint64_t location = burst.destinations.found[i] & ~entry::age_mask;
        const bool good_source =
            Learning ? burst.sources.found[i] == here : is_station(burst.headers[i].source());
        // "&" and not "&&", which would be a branch.
        const bool usual = good_source & ordinary_size(burst.lengths[i]) & (location < table.size());
        locations[i] = usual ? location : index(Location::unknown);
    }
    for (std::size_t first = 0; first < size; first += probe_group) {
        for (std::size_t i = first; i < first + probe_group; ++i) {
            exits[i] = table[locations[i]];
        }
    }
}

} // namespace

template <typename Probe>
void MtpPipeline::dispatch(const Burst& burst, const Context& context) {
    const CompiledView& view = context.view;
    const PortId ingress = context.rxq.id;
    PerFrame<Exit> exits;
    burst.learning ? read_exits<true>(burst, view, exits) : read_exits<false>(burst, view, exits);

    // For the moment between a port's failure and the next view.
    if (const PortSet down = view.exit_ports - context.up; !down.empty()) [[unlikely]] {
        const auto in_doubt = [&](Exit exit) {
            return exit >= several_exits || down.contains(port_at(exit));
        };
        std::ranges::replace_if(std::span{exits}.first(burst.size), in_doubt, no_exit);
    }

    const Exit back = burst.learning ? static_cast<Exit>(ingress) : no_exit;
    TxBuffer* const tx_buffers = parts_.egress.tx_buffers();
    if (view.exit_ports.size() <= most_ports_to_sort &&
        sort_by_port(Probe{}, burst, exits, back, tx_buffers)) {
        return;
    }
    const std::uint64_t here = index(view.port_locations[index(ingress)]);
    for (std::size_t i = 0; i < burst.size; ++i) {
        Exit exit = exits[i];
        if (exit == several_exits) {
            exit = view.exit_for_flow(entry::location(burst.destinations.found[i]), flow_of(burst.frames[i]));
        }
        if (exit != no_exit && exit != back) [[likely]] {
            tx_buffers[exit].add(burst.frames[i], burst.lengths[i]);
        } else {
            forward_frame(burst.frames[i], context, burst.learning && burst.sources.found[i] == here);
        }
    }
}

void MtpPipeline::forward(Burst& burst, const Snapshot& snapshot, const Burst* next) {
    const Context context{*burst.rxq, snapshot.view, snapshot.up};
    // The port may be blocked, or have changed its role while the burst was held.
    if ((burst.learning ? snapshot.view.host_ports : snapshot.view.mesh_ports).contains(burst.rxq->id)) {
        with_probe(parts_.simd, [&]<typename Probe>(Probe) {
            burst.search(Probe{}, snapshot.view.port_locations[index(burst.rxq->id)]);
            if (next != nullptr) {
                burst.search_spares(Probe{}, hosts_, *next);
            }
            dispatch<Probe>(burst, context);
        });
    } else {
        for (rte_mbuf* frame : std::span{burst.frames}.first(burst.size)) {
            forward_frame(frame, context, false);
        }
    }
}

bool MtpPipeline::read(Burst& burst, const Snapshot& snapshot) {
    burst.learning = snapshot.view.host_ports.contains(burst.rxq->id);
    parts_.stats[index(burst.rxq->id)].count_received(burst.read_headers());
    with_probe(parts_.simd, [&](auto) { burst.aim(hosts_.layout()); });
    return true;
}

} // namespace meshtree::dataplane
