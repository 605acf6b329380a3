// A burst passes through a few short loops, as in MTP's burst path, with one more that moves the start of
// each frame. A frame that is in any way unusual gets no exit, is left as it came, and goes to
// forward_frame().
//
// A burst that is all in transit touches neither the host table nor a frame. At the egress, the source's
// entry leads to the ABridge that the outer header should name, so that address is compared and never looked
// up.
//
// What is wrong with a frame is gathered by arithmetic, as bits that differ. The compiler makes branches of a
// row of comparisons, and then does not vectorise the loop.
#include "pipelines/amstp/in_place.hpp"
#include "pipelines/amstp/pipeline.hpp"
#include "pipelines/sorting.hpp"

namespace meshtree::dataplane {
namespace {

using Words = PerFrame<std::uint64_t>;

constexpr std::uint64_t nowhere = index(Location::unknown);

/// Zero if `value` is at most `most`. Both are under 2^63.
constexpr std::uint64_t excess(std::uint64_t value, std::uint64_t most) {
    return (most - value) >> 63;
}

/// Zero if the host's frame is whole, and every port takes it with an outer header. `outer` is the size of
/// the one that it has now.
constexpr std::uint64_t size_fault(std::uint64_t bytes, std::uint64_t outer, std::uint64_t longest) {
    return excess(Header::tagged_size + outer, bytes) | excess(bytes + outer_header_size - outer, longest);
}

constexpr std::uint64_t difference(HostKey one, HostKey other) {
    return one.bits() ^ other.bits();
}

/// Returns the bytes of all the frames.
std::uint32_t read_from_access(AmstpBurst& burst) {
    std::uint32_t bytes = 0;
    Alterable alterable;
    const std::size_t count = burst.size;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
        const rte_mbuf* frame = burst.frames[i];
        const std::uint8_t* start = first_segment(frame).data();
        alterable.check_for_wrapping(frame);
        prefetch_line(start - outer_header_size);
        bytes += burst.lengths[i] = frame->pkt_len;
        burst.headers[i] = Header::read(start);
    }
    burst.alterable = alterable.all();
    return bytes;
}

void read_inner_headers(AmstpBurst& burst) {
    Alterable alterable;
    const std::size_t count = burst.size;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
        alterable.check_for_stripping(burst.frames[i]);
        burst.headers[i] = inner_header(burst.frames[i]);
    }
    burst.alterable = alterable.all();
}

std::size_t count_arrivals(const AmstpBurst& burst, HostKey address) {
    std::size_t arrivals = 0;
    for (std::size_t i = 0; i < burst.size; ++i) {
        arrivals += burst.outer_headers[i].destination_address() == address ? 1 : 0;
    }
    return arrivals;
}

template <typename Value>
void gather(const Value* __restrict table, const Words& places, std::size_t size,
            PerFrame<Value>& __restrict values) {
    for (std::size_t first = 0; first < size; first += probe_group) {
        for (std::size_t i = first; i < first + probe_group; ++i) {
            values[i] = table[places[i]];
            asm volatile(""); // Or GCC uses the gather instruction, which is slower than eight loads.
        }
    }
}

/// For the moment between a port's failure and the next view.
void avoid(PortSet down, std::size_t size, PerFrame<Exit>& exits) {
    if (!down.empty()) [[unlikely]] {
        const auto is_down = [&](Exit exit) { return exit != no_exit && down.contains(port_at(exit)); };
        std::ranges::replace_if(std::span{exits}.first(size), is_down, no_exit);
    }
}

/// What the steps below have in common. They copy it, to keep it in registers.
struct Ground {
    const AmstpHops& view;
    PortSet down;
    std::uint32_t longest;
};

/// From an access port. Each frame gets the header, but only one that leaves for the core grows to take it
/// in.
void encapsulate(AmstpBurst& burst, Ground ground, PerFrame<Exit>& __restrict exits) {
    const AmstpHops& view = ground.view;
    const std::uint64_t here = index(view.port_locations[index(burst.rxq->id)]);
    const std::uint64_t known_locations = view.by_location.size();
    const std::size_t size = in_whole_groups(burst.size);
    Words locations;
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint64_t location = burst.destinations.found[i] & ~entry::age_mask;
        const std::uint64_t faults = (burst.sources.found[i] ^ here) | excess(1, location ^ here) |
                                     size_fault(burst.lengths[i], 0, ground.longest) |
                                     excess(1, burst.headers[i].type_difference(ethertype_encapsulation));
        locations[i] = (faults == 0) & (location < known_locations) ? location : nowhere;
    }
    for (std::size_t i = 0; view.trees.resolves && i < burst.size; ++i) {
        locations[i] = is_resolution(first_segment(burst.frames[i])) ? nowhere : locations[i];
    }
    gather(view.exits.data(), locations, size, exits);
    avoid(ground.down, burst.size, exits);

    PerFrame<std::uint32_t> growth;
    for (std::size_t i = 0; i < size; ++i) {
        growth[i] = (exits[i] != no_exit) & (locations[i] >= first_remote_location) ? outer_header_size : 0;
        burst.lengths[i] += growth[i];
    }
    const Hop* const hops = view.by_location.data();
    const OuterHeader outer{view.trees.address};
    const std::size_t count = burst.size;
#pragma GCC unroll 2
    for (std::size_t i = 0; i < count; ++i) {
        rte_mbuf* frame = burst.frames[i];
        auto* const start = rte_pktmbuf_mtod(frame, std::uint8_t*);
        resize_at_front(frame, frame->data_off - growth[i], burst.lengths[i]);
        outer.write(start, static_cast<std::uint64_t>(hops[locations[i]]));
    }
}

/// Zero for the usual one.
std::uint64_t outer_faults(const AmstpBurst& burst, std::size_t i, std::uint32_t longest) {
    const Header& outer = burst.outer_headers[i];
    return outer.type_difference(ethertype_encapsulation) |
           size_fault(burst.lengths[i], outer_header_size, longest);
}

/// From a core port. This ABridge has no way to itself, so the frames that end here get no exit.
void pass_on(const AmstpBurst& burst, Ground ground, PerFrame<Exit>& __restrict exits) {
    const AmstpHops& view = ground.view;
    const unsigned shift = view.address_shift;
    const std::size_t size = in_whole_groups(burst.size);
    Words wanted;
    Words slots;
    for (std::size_t i = 0; i < size; ++i) {
        const HostKey egress = burst.outer_headers[i].destination_address();
        const std::uint64_t source = burst.outer_headers[i].source_address().bits();
        const std::uint64_t faults =
            outer_faults(burst, i, ground.longest) | excess(1, source) | (source & Header::group_bit);
        wanted[i] = faults == 0 ? egress.bits() : 0;
        slots[i] = AmstpHops::slot_of(egress, shift);
    }
    PerFrame<Hop> hops;
    gather(view.by_address.data(), slots, size, hops);
    for (std::size_t i = 0; i < size; ++i) {
        exits[i] =
            static_cast<Exit>(hop::exit(hops[i]) | (hop::abridge(hops[i]).bits() == wanted[i] ? 0 : no_exit));
    }
    for (std::size_t i = 0; !view.all_by_address && i < burst.size; ++i) {
        if (hop::abridge(hops[i]).bits() != wanted[i]) {
            const std::size_t location = index(view.trees.roots->find(HostKey::from_bits(wanted[i])));
            exits[i] = location < view.exits.size() ? view.exits[location] : no_exit;
        }
    }
    avoid(ground.down, burst.size, exits);
}

/// From a core port. It sets the exits of the frames that it strips, and leaves the others'.
void strip(AmstpBurst& burst, Ground ground, PerFrame<Exit>& __restrict exits) {
    const AmstpHops& view = ground.view;
    const HostKey address = view.trees.address;
    const std::uint64_t known_locations = view.by_location.size();
    const std::size_t size = in_whole_groups(burst.size);
    Words origins;
    for (std::size_t i = 0; i < size; ++i) {
        origins[i] = burst.sources.found[i] < known_locations ? burst.sources.found[i] : nowhere;
    }
    PerFrame<Hop> hops;
    gather(view.by_location.data(), origins, size, hops);
    Words locations;
    for (std::size_t i = 0; i < size; ++i) {
        const Header& outer = burst.outer_headers[i];
        const std::uint64_t location = burst.destinations.found[i] & ~entry::age_mask;
        const std::uint64_t faults =
            outer_faults(burst, i, ground.longest) | difference(outer.destination_address(), address) |
            difference(outer.source_address(), hop::abridge(hops[i])) | location / first_remote_location;
        locations[i] = faults == 0 ? location : nowhere;
    }
    PerFrame<Exit> access;
    gather(view.exits.data(), locations, size, access);
    avoid(ground.down, burst.size, access);

    PerFrame<std::uint32_t> loss;
    for (std::size_t i = 0; i < size; ++i) {
        loss[i] = access[i] != no_exit ? outer_header_size : 0;
        burst.lengths[i] -= loss[i];
        exits[i] = std::min(exits[i], access[i]);
    }
    const std::size_t count = burst.size;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
        resize_at_front(burst.frames[i], burst.frames[i]->data_off + loss[i], burst.lengths[i]);
    }
}

} // namespace

bool AmstpPipeline::read(AmstpBurst& burst, const Snapshot& snapshot) {
    const PortId ingress = burst.rxq->id;
    burst.from_core = snapshot.view.mesh_ports.contains(ingress);
    parts_.stats[index(ingress)].count_received(burst.from_core ? burst.read_headers(burst.outer_headers)
                                                                : read_from_access(burst));
    with_probe(parts_.simd, [&](auto) {
        const HostKey address = static_cast<const AmstpHops&>(snapshot.view).trees.address;
        burst.arrivals = burst.from_core ? count_arrivals(burst, address) : 0;
        if (burst.arrivals > 0) {
            read_inner_headers(burst);
        }
        burst.learning = burst.alterable && (!burst.from_core || burst.arrivals > 0);
        if (burst.learning) {
            burst.aim(hosts_.layout());
        }
    });
    return burst.learning;
}

template <typename Probe>
void AmstpPipeline::dispatch(AmstpBurst& burst, const Context& context) {
    const Ground ground{context.view, context.view.exit_ports - context.up,
                        parts_.egress.largest_frame_for_all()};
    PerFrame<Exit> exits;
    exits.fill(no_exit);
    if (burst.from_core && burst.arrivals < burst.size) {
        pass_on(burst, ground, exits);
    }
    if (burst.learning) {
        burst.from_core ? strip(burst, ground, exits) : encapsulate(burst, ground, exits);
    }

    TxBuffer* const tx_buffers = parts_.egress.tx_buffers();
    if (context.view.exit_ports.size() <= most_ports_to_sort &&
        sort_by_port(Probe{}, burst, exits, no_exit, tx_buffers)) {
        return;
    }
    for (std::size_t i = 0; i < burst.size; ++i) {
        if (exits[i] != no_exit) [[likely]] {
            tx_buffers[exits[i]].add(burst.frames[i], burst.lengths[i]);
        } else {
            forward_frame(burst.frames[i], context);
        }
    }
}

void AmstpPipeline::forward(AmstpBurst& burst, const Snapshot& snapshot, const AmstpBurst* next) {
    const Context context{*burst.rxq, static_cast<const AmstpHops&>(snapshot.view), snapshot.up};
    // The port may be blocked, or have changed its role while the burst was held.
    if (!(burst.from_core ? snapshot.view.mesh_ports : snapshot.view.host_ports).contains(burst.rxq->id)) {
        for (rte_mbuf* frame : std::span{burst.frames}.first(burst.size)) {
            forward_frame(frame, context);
        }
        return;
    }
    with_probe(parts_.simd, [&]<typename Probe>(Probe probe) {
        if (burst.learning) {
            burst.from_core ? burst.search(probe)
                            : burst.search(probe, snapshot.view.port_locations[index(burst.rxq->id)]);
        }
        if (next != nullptr) {
            burst.search_spares(probe, hosts_, *next);
        }
        dispatch<Probe>(burst, context);
    });
}

} // namespace meshtree::dataplane
