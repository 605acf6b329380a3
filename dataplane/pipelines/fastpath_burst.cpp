// A burst passes through a few short loops, each over all its frames: read the headers, hash the keys, search
// the buckets, check the paths, sort by port. None branches on a frame until the last, where a frame that is
// in any way unusual is handed to forward_frame().
//
// Only stations have paths, so a frame with one at both ends is plain unicast, and needs no other check but
// of its length.
#include <algorithm>

#include "pipelines/fastpath_pipeline.hpp"
#include "pipelines/sorting.hpp"

namespace meshtree::dataplane {
namespace {

/// The buckets of this many hosts take a megabyte, which a core's own cache holds.
constexpr std::size_t cached_hosts = 16'384;

constexpr bool ordinary_size(std::uint32_t bytes) {
    constexpr std::uint32_t least = Header::tagged_size;
    return bytes - least <= standard_frame_size - least;
}

CompiledPaths::Fresh fresh_paths(const fastpath::View& view, PortSet ports) {
    CompiledPaths::Fresh fresh;
    for (const PortId port : PortSet::first(max_ports)) {
        const std::uint64_t word = PathEntry{}.with_path(view, port).word();
        fresh[index(port)] = static_cast<std::uint16_t>(ports.contains(port) ? word : ~word);
    }
    return fresh;
}

bool is_fresh(const CompiledPaths::Fresh& fresh, std::uint32_t entry) {
    return fresh[entry % max_ports] == static_cast<std::uint16_t>(entry);
}

/// The low half of the key's entry, or 0 if it is not at home.
template <typename Probe>
std::uint32_t search_home(const Bucket& bucket, std::uint64_t key) {
    constexpr unsigned keys = 0x55;
    constexpr unsigned last_key = 0x40;
    const auto slot = std::countr_zero((Probe::matches(bucket, ~std::uint64_t{0}, key) & keys) | last_key);
    // The key is read after the entry, in case the slot has just gone to another host.
    const auto entry = static_cast<std::uint32_t>(bucket.slots[slot + 1].load(std::memory_order_acquire));
    return entry & -static_cast<std::uint32_t>(bucket[slot] == key);
}

} // namespace

CompiledPaths::CompiledPaths(const ForwardingView& view)
    : CompiledView{view}, any_way{fresh_paths(fastpath::view_of(view), host_ports | mesh_ports)},
      not_up{fresh_paths(fastpath::view_of(view), host_ports | fastpath::view_of(view).down_ports)} {}

void FastpathPipeline::aim() {
    const PathTable::Layout table = table_.layout();
    const std::size_t count = in_whole_groups(burst_.size);
    for (std::size_t i = 0; i < count; ++i) {
        const HostKey destination = burst_.headers[i].destination();
        const HostKey source = burst_.headers[i].source();
        destinations_.buckets[i] = table.buckets + table.home(destination);
        destinations_.keys[i] = PathTable::stored(destination);
        sources_.buckets[i] = table.buckets + table.home(source);
        sources_.keys[i] = PathTable::stored(source);
    }
    if (table_.paths() > cached_hosts) {
        for (std::size_t i = 0; i < count; ++i) {
            prefetch_line(destinations_.buckets[i]);
            prefetch_line(sources_.buckets[i]);
        }
    }
}

/// Each usual frame's exit, and none for the others.
void FastpathPipeline::read_exits(const CompiledPaths& view, PerFrame<Exit>& __restrict exits) const {
    const PortId ingress = burst_.inlet->id;
    const bool from_above = fastpath::view_of(view).up_ports.contains(ingress);
    const std::size_t size = in_whole_groups(burst_.size);
    // "&" and not "&&", which would be a branch.
    const auto read = [&](auto good_source) {
        const CompiledPaths::Fresh& onwards = from_above ? view.not_up : view.any_way;
        for (std::size_t i = 0; i < size; ++i) {
            const std::uint32_t destination = destinations_.found[i];
            const bool usual = good_source(sources_.found[i]) & is_fresh(onwards, destination) &
                               ordinary_size(burst_.lengths[i]);
            exits[i] = usual ? static_cast<Exit>(destination % max_ports) : no_exit;
        }
    };
    if (view.host_ports.contains(ingress)) {
        const std::uint32_t here = view.any_way[index(ingress)];
        read([here](std::uint32_t source) { return (source & PathEntry::path_bits) == here; });
    } else {
        const CompiledPaths::Fresh& back = from_above ? view.any_way : view.not_up;
        read([&back](std::uint32_t source) { return is_fresh(back, source); });
    }
}

template <typename Probe>
void FastpathPipeline::dispatch(const Ways& ways) {
    aim();
    for (std::size_t first = 0; first < burst_.size; first += probe_group) {
        for (std::size_t i = first; i < first + probe_group; ++i) {
            destinations_.found[i] = search_home<Probe>(*destinations_.buckets[i], destinations_.keys[i]);
            sources_.found[i] = search_home<Probe>(*sources_.buckets[i], sources_.keys[i]);
        }
    }
    PerFrame<Exit> exits;
    read_exits(static_cast<const CompiledPaths&>(ways.view), exits);

    // For the moment between a port's failure and the next view.
    const PortSet open = ways.view.host_ports | ways.view.mesh_ports;
    if (const PortSet down = open - ways.up; !down.empty()) [[unlikely]] {
        const auto lost = [&](Exit exit) { return exit != no_exit && down.contains(port_at(exit)); };
        std::ranges::replace_if(std::span{exits}.first(burst_.size), lost, no_exit);
    }

    const auto back = static_cast<Exit>(burst_.inlet->id);
    Outbox* const outboxes = parts_.egress.outboxes();
    if (open.size() <= most_ports_to_sort && sort_by_port(Probe{}, burst_, exits, back, outboxes)) {
        return;
    }
    for (std::size_t i = 0; i < burst_.size; ++i) {
        if (exits[i] != no_exit && exits[i] != back) [[likely]] {
            outboxes[exits[i]].add(burst_.frames[i], burst_.lengths[i]);
        } else {
            forward_frame(burst_.frames[i], ways);
        }
    }
}

void FastpathPipeline::take(Inlet& inlet, std::size_t size, const Ways& ways) {
    burst_.inlet = &inlet;
    burst_.size = size;
    now_.reset();
    parts_.tally[index(inlet.id)].rx_frames += size;
    parts_.tally[index(inlet.id)].rx_bytes += burst_.read_headers();
    if ((ways.view.host_ports | ways.view.mesh_ports).contains(inlet.id)) {
        with_probe(parts_.simd, [&]<typename Probe>(Probe) { dispatch<Probe>(ways); });
    } else {
        for (rte_mbuf* frame : std::span{burst_.frames}.first(size)) {
            forward_frame(frame, ways);
        }
    }
    parts_.egress.make_room();
}

} // namespace meshtree::dataplane
