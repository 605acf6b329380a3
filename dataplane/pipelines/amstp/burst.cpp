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
#include "pipelines/exits.hpp"
#include "pipelines/vlans.hpp"

namespace meshtree::dataplane {
namespace {

using Words = PerFrame<std::uint64_t>;

constexpr std::uint32_t nowhere = index(Location::unknown);

/// Zero if `value` is at most `most`. Both are under 2^63.
constexpr std::uint64_t excess(std::uint64_t value, std::uint64_t most) {
    return (most - value) >> 63;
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

/// What the steps below have in common. They copy it, to keep it in registers.
struct Ground {
    const AmstpHops& view;
    PortSet down;
    std::uint32_t longest;
    std::size_t size; ///< Of the burst, in whole steps.
};

/// From an access port. Each frame gets the header, but only one that leaves for the core grows to take it
/// in.
void encapsulate(AmstpBurst& burst, Ground ground) {
    PerFrame<Exit>& exits = burst.exits;
    const AmstpHops& view = ground.view;
    const std::uint32_t here = ingress::location(burst.ingress[0]);
    const auto known_locations = static_cast<std::uint32_t>(view.by_location.size());
    const std::uint32_t longest = ground.longest - outer_header_size;
    const std::size_t size = ground.size;
    PerFrame<std::uint32_t> locations;
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint32_t location = burst.destinations.found[i] & ~std::uint32_t{entry::age_mask};
        locations[i] = location & ones_if(burst.sources.found[i] == here) & ~ones_if(location == here) &
                       ones_if(location < known_locations) &
                       ones_if(ordinary_size(burst.lengths[i], longest)) &
                       ~ones_if(form::has_type(burst.forms[i], ethertype_encapsulation));
    }
    for (std::size_t i = 0; view.trees.resolves && i < burst.size; ++i) {
        locations[i] = is_resolution(first_segment(burst.frames[i])) ? nowhere : locations[i];
    }
    gather(view.exits.data(), locations, size, exits);
    avoid(ground.down, burst.size, exits);
    apply_vlans(burst, exits, view, longest);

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
           excess(Header::tagged_size + outer_header_size, burst.lengths[i]) |
           excess(burst.lengths[i], longest);
}

/// From a core port. This ABridge has no way to itself, so the frames that end here get no exit.
void pass_on(AmstpBurst& burst, Ground ground) {
    PerFrame<Exit>& exits = burst.exits;
    const AmstpHops& view = ground.view;
    const unsigned shift = view.address_shift;
    const std::size_t size = ground.size;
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
void strip(AmstpBurst& burst, Ground ground) {
    PerFrame<Exit>& exits = burst.exits;
    const AmstpHops& view = ground.view;
    const HostKey address = view.trees.address;
    const auto known_locations = static_cast<std::uint32_t>(view.by_location.size());
    const std::size_t size = ground.size;
    PerFrame<std::uint32_t> origins;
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
    PerFrame<Exit> access{};
    gather(view.exits.data(), locations, size, access);
    avoid(ground.down, burst.size, access);

    PerFrame<std::uint32_t> loss;
    for (std::size_t i = 0; i < size; ++i) {
        loss[i] = access[i] != no_exit ? outer_header_size : 0;
        burst.lengths[i] -= loss[i];
    }
    const std::size_t count = burst.size;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
        resize_at_front(burst.frames[i], burst.frames[i]->data_off + loss[i], burst.lengths[i]);
    }
    apply_vlans(burst, access, view, ground.longest);
    for (std::size_t i = 0; !view.vlan_ports.empty() && i < count; ++i) {
        if (access[i] == no_exit && loss[i] != 0) {
            rte_pktmbuf_prepend(burst.frames[i], outer_header_size);
        }
    }
    for (std::size_t i = 0; i < burst_size; ++i) {
        exits[i] = std::min(exits[i], access[i]);
    }
}

} // namespace

std::uint32_t AmstpPipeline::read(AmstpBurst& burst) {
    burst.from_core = (burst.ingress[0] & ingress::mesh) != 0;
    return burst.from_core ? burst.read_headers(burst.outer_headers) : read_from_access(burst);
}

bool AmstpPipeline::aim(AmstpBurst& burst, const Snapshot& snapshot) {
    with_vector(simd_for(burst), [&](auto vector) {
        const HostKey address = static_cast<const AmstpHops&>(snapshot.view).trees.address;
        burst.arrivals = burst.from_core ? count_arrivals(burst, address) : 0;
        if (burst.arrivals > 0) {
            read_inner_headers(burst);
        }
        burst.learning = burst.alterable && (!burst.from_core || burst.arrivals > 0);
        if (burst.learning) {
            burst.aim(vector, hosts_.layout());
        }
    });
    return burst.learning;
}

void AmstpPipeline::forward(AmstpBurst& burst, const Snapshot& snapshot, AmstpBurst* next) {
    const auto& view = static_cast<const AmstpHops&>(snapshot.view);
    const bool open = ingress::is_open(burst.ingress[0]);
    with_vector(simd_for(burst), [&]<typename Vector>(Vector vector) {
        if (burst.learning) {
            burst.search(vector, hosts_, next);
        }
        const Ground ground{view, view.exit_ports - snapshot.up, parts_.egress.largest_frame_for_all(),
                            Vector::round_up(burst.size)};
        burst.exits.fill(no_exit);
        if (open && burst.from_core && burst.arrivals < burst.size) {
            pass_on(burst, ground);
        }
        if (open && burst.learning) {
            burst.from_core ? strip(burst, ground) : encapsulate(burst, ground);
        }
        enqueue(vector, burst, view.exit_ports.size(), parts_.egress.tx_buffers(), [&](std::size_t frame) {
            forward_frame(burst.frames[frame], *burst.parts[0].rxq, snapshot);
            return 1U;
        });
    });
}

} // namespace meshtree::dataplane
