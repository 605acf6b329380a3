// A burst passes through a few short loops, as in MTP's fast path, with one more that moves the start of each
// frame. A frame that is in any way unusual gets no exit, is left as it came, and goes to forward_frame().
//
// A burst that is all in transit touches neither the host table nor a frame. At the egress, the source's
// entry leads to the ABridge that the outer header should name, so that address is compared and never looked
// up.
#include "pipelines/amstp_pipeline.hpp"
#include "pipelines/outer_header.hpp"
#include "pipelines/sorting.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::uint64_t nowhere = index(Location::unknown);

/// The hops of one view, and which of them can be taken. A loop copies it, to keep it in registers.
struct Shortcuts {
    /// `outer` is the size of any outer header that the frame has now.
    bool ordinary_size(std::uint32_t bytes, std::uint32_t outer) const {
        const std::uint32_t least = Header::tagged_size + outer;
        return bytes - least <= longest - outer_header_size - Header::tagged_size;
    }

    const Hop* hops;
    std::uint64_t locations;
    std::uint32_t longest;
};

/// One segment that nobody else holds, with room for the outer header.
bool can_be_altered(const rte_mbuf* frame) {
    // "&" and not "&&", here and below, which would be a branch.
    return (frame->refcnt == 1) & (frame->nb_segs == 1) & (frame->data_off >= outer_header_size) &
           RTE_MBUF_DIRECT(frame);
}

std::uint32_t read_both_headers(AmstpBurst& burst) {
    std::uint32_t bytes = 0;
    const std::size_t count = burst.size;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
        const rte_mbuf* frame = burst.frames[i];
        const Header outer = Header::of(frame);
        const Header inner = inner_header(frame);
        bytes += burst.lengths[i] = frame->pkt_len;
        burst.outer_headers[i] = outer;
        burst.headers[i] = inner;
    }
    return bytes;
}

std::size_t count_arrivals(const AmstpBurst& burst, HostKey address) {
    std::size_t arrivals = 0;
    for (std::size_t i = 0; i < burst.size; ++i) {
        arrivals += burst.outer_headers[i].destination_address() == address ? 1 : 0;
    }
    return arrivals;
}

/// The location of each usual frame from an access port.
void locate_departures(const AmstpBurst& burst, Shortcuts cuts, std::uint64_t here,
                       PerFrame<std::uint64_t>& __restrict locations) {
    const std::size_t size = in_whole_groups(burst.size);
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint64_t location = burst.destinations.found[i] & ~entry::age_mask;
        const bool usual = (burst.sources.found[i] == here) & (location != here) &
                           (location < cuts.locations) & cuts.ordinary_size(burst.lengths[i], 0) &
                           !burst.headers[i].has_type(ethertype_amstp);
        locations[i] = usual ? location : nowhere;
    }
}

void hold_back_resolutions(const AmstpBurst& burst, PerFrame<std::uint64_t>& locations) {
    for (std::size_t i = 0; i < burst.size; ++i) {
        if (burst.lengths[i] <= max_resolution_size && is_resolution(first_segment(burst.frames[i]))) {
            locations[i] = nowhere;
        }
    }
}

/// The location of each usual frame from a core port that ends here.
void locate_arrivals(const AmstpBurst& burst, Shortcuts cuts, HostKey address,
                     PerFrame<std::uint64_t>& __restrict locations) {
    const std::size_t size = in_whole_groups(burst.size);
    PerFrame<std::uint64_t> origins;
    for (std::size_t i = 0; i < size; ++i) {
        const Header outer = burst.outer_headers[i];
        const std::uint64_t location = burst.destinations.found[i] & ~entry::age_mask;
        const std::uint64_t origin = burst.sources.found[i];
        const bool usual = (outer.destination_address() == address) & outer.has_type(ethertype_amstp) &
                           (location < first_remote_location) & (origin < cuts.locations) &
                           cuts.ordinary_size(burst.lengths[i], outer_header_size);
        locations[i] = usual ? location : nowhere;
        origins[i] = usual ? origin : nowhere;
    }
    for (std::size_t i = 0; i < size; ++i) {
        const bool as_known = cuts.hops[origins[i]].leads_to(burst.outer_headers[i].source_address());
        locations[i] = as_known ? locations[i] : nowhere;
    }
}

/// For the moment between a port's failure and the next view.
void avoid(PortSet down, const AmstpBurst& burst, Shortcuts cuts, PerFrame<std::uint64_t>& locations) {
    for (std::size_t i = 0; i < burst.size; ++i) {
        const Exit exit = cuts.hops[locations[i]].exit();
        locations[i] = exit != no_exit && down.contains(port_at(exit)) ? nowhere : locations[i];
    }
}

/// A frame to another access port gets the header too, but does not grow to take it in.
void encapsulate(AmstpBurst& burst, Shortcuts cuts, OuterHeader outer,
                 const PerFrame<std::uint64_t>& locations, PerFrame<Exit>& __restrict exits) {
    const std::size_t count = burst.size;
    for (std::size_t i = 0; i < count; ++i) {
        rte_mbuf* frame = burst.frames[i];
        const std::uint64_t location = locations[i];
        const Hop hop = cuts.hops[location];
        if (hop.exit() == no_exit || !can_be_altered(frame)) [[unlikely]] {
            exits[i] = no_exit;
            continue;
        }
        const int growth = location >= first_remote_location ? outer_header_bytes : 0;
        auto* const data = rte_pktmbuf_mtod(frame, std::uint8_t*);
        move_start(frame, -growth);
        burst.lengths[i] += growth;
        outer.write(data, hop.word());
        exits[i] = hop.exit();
    }
}

/// The location of each usual frame in transit.
void locate_transits(const AmstpBurst& burst, Shortcuts cuts, const InstanceRoots& roots,
                     PerFrame<std::uint64_t>& __restrict locations) {
    const std::size_t size = in_whole_groups(burst.size);
    for (std::size_t i = 0; i < size; ++i) {
        const Header outer = burst.outer_headers[i];
        const bool usual = outer.has_type(ethertype_amstp) & is_station(outer.source_address()) &
                           cuts.ordinary_size(burst.lengths[i], outer_header_size);
        locations[i] = usual ? outer.destination_address().bits() : 0;
    }
    for (std::size_t i = 0; i < burst.size; ++i) {
        const std::uint64_t location = index(roots.find(HostKey::from_bits(locations[i])));
        locations[i] = location < cuts.locations ? location : nowhere;
    }
}

/// Sets the exits of the frames that it strips, and leaves the others'.
void strip(AmstpBurst& burst, Shortcuts cuts, const PerFrame<std::uint64_t>& locations,
           PerFrame<Exit>& __restrict exits) {
    const std::size_t count = burst.size;
    for (std::size_t i = 0; i < count; ++i) {
        rte_mbuf* frame = burst.frames[i];
        const Exit exit = cuts.hops[locations[i]].exit();
        if (exit != no_exit && (frame->refcnt == 1) & (frame->nb_segs == 1)) [[likely]] {
            move_start(frame, outer_header_bytes);
            burst.lengths[i] -= outer_header_size;
            exits[i] = exit;
        }
    }
}

} // namespace

bool AmstpPipeline::read(AmstpBurst& burst, const Ways& ways) {
    const PortId ingress = burst.inlet->id;
    burst.from_core = ways.view.mesh_ports.contains(ingress);
    parts_.tally[index(ingress)].rx_bytes +=
        burst.from_core ? read_both_headers(burst) : burst.read_headers();
    with_probe(parts_.simd, [&](auto) {
        const HostKey address = static_cast<const AmstpHops&>(ways.view).trees.address;
        burst.arrivals = burst.from_core ? count_arrivals(burst, address) : 0;
        burst.learning = !burst.from_core || burst.arrivals > 0;
        if (burst.learning) {
            burst.aim(hosts_.layout());
        }
    });
    return burst.learning;
}

template <typename Probe>
void AmstpPipeline::dispatch(AmstpBurst& burst, const Context& context) {
    const AmstpHops& view = context.view;
    const Shortcuts cuts{view.hops.data(), view.hops.size(), longest_};
    const PortSet down = view.exit_ports - context.up;
    PerFrame<std::uint64_t> locations;
    PerFrame<Exit> exits;
    const auto avoid_down_ports = [&] {
        if (!down.empty()) [[unlikely]] {
            avoid(down, burst, cuts, locations);
        }
    };

    exits.fill(no_exit);
    if (!burst.from_core) {
        locate_departures(burst, cuts, index(view.port_locations[index(context.inlet.id)]), locations);
        if (view.trees.resolves) {
            hold_back_resolutions(burst, locations);
        }
        avoid_down_ports();
        encapsulate(burst, cuts, OuterHeader{view.trees.address}, locations, exits);
    } else if (burst.arrivals < burst.size) {
        locate_transits(burst, cuts, *view.trees.roots, locations);
        avoid_down_ports();
        for (std::size_t i = 0; i < burst.size; ++i) {
            exits[i] = cuts.hops[locations[i]].exit();
        }
    }
    if (burst.arrivals > 0) {
        locate_arrivals(burst, cuts, view.trees.address, locations);
        avoid_down_ports();
        strip(burst, cuts, locations, exits);
    }

    Outbox* const outboxes = parts_.egress.outboxes();
    if (view.exit_ports.size() <= most_ports_to_sort &&
        sort_by_port(Probe{}, burst, exits, no_exit, outboxes)) {
        return;
    }
    for (std::size_t i = 0; i < burst.size; ++i) {
        if (exits[i] != no_exit) [[likely]] {
            outboxes[exits[i]].add(burst.frames[i], burst.lengths[i]);
        } else {
            forward_frame(burst.frames[i], context);
        }
    }
}

void AmstpPipeline::forward(AmstpBurst& burst, const Ways& ways, const AmstpBurst* next) {
    const Context context{*burst.inlet, static_cast<const AmstpHops&>(ways.view), ways.up};
    // The port may be blocked, or have changed its role while the burst was held.
    if (!(burst.from_core ? ways.view.mesh_ports : ways.view.host_ports).contains(burst.inlet->id)) {
        for (rte_mbuf* frame : std::span{burst.frames}.first(burst.size)) {
            forward_frame(frame, context);
        }
        return;
    }
    with_probe(parts_.simd, [&]<typename Probe>(Probe probe) {
        if (!burst.from_core) {
            burst.search(probe, ways.view.port_locations[index(burst.inlet->id)]);
        } else if (burst.learning) {
            burst.search(probe);
        }
        if (next != nullptr) {
            burst.search_spares(probe, hosts_, *next);
        }
        dispatch<Probe>(burst, context);
    });
}

} // namespace meshtree::dataplane
