// A burst passes through a few short loops, each over all its frames: read the headers, hash the keys, search
// the buckets, check the paths, sort by port. None branches on a frame until the last, where a frame that is
// in any way unusual is handed to forward_frame().
//
// Only stations have paths, so a frame with one at both ends is plain unicast, and needs no other check but
// of its length.
#include <algorithm>

#include "pipelines/fastpath/pipeline.hpp"
#include "pipelines/sorting.hpp"

namespace meshtree::dataplane {
namespace {

/// The buckets of this many hosts take a megabyte, which a core's own cache holds.
constexpr std::size_t cached_hosts = 16'384;

constexpr bool ordinary_size(std::uint32_t bytes) {
    constexpr std::uint32_t least = Header::tagged_size;
    return bytes - least <= standard_frame_size - least;
}

} // namespace

CompiledPaths::CompiledPaths(const ForwardingView& view)
    : CompiledView{view}, any_way{fastpath::view_of(view), host_ports | mesh_ports},
      not_up{fastpath::view_of(view), host_ports | fastpath::view_of(view).down_ports} {}

// Inline, or it would not be compiled for the instruction set.
inline void FastpathPipeline::aim() {
    const PathTable::Layout table = table_.layout();
    const std::size_t count = in_whole_groups(burst_.size);
    for (std::size_t i = 0; i < count; ++i) {
        destinations_.aim(i, table, burst_.headers[i].destination());
        sources_.aim(i, table, burst_.headers[i].source());
    }
    if (table_.paths() > cached_hosts) {
        for (std::size_t i = 0; i < count; ++i) {
            prefetch_line(destinations_.buckets[i]);
            prefetch_line(sources_.buckets[i]);
        }
    }
}

/// Each usual frame's exit, and none for the others. A frame that came down must find a way that does not
/// lead up, and so must answers to one that came up.
template <typename Probe>
void FastpathPipeline::read_exits(const CompiledPaths& view, PerFrame<Exit>& __restrict exits) const {
    const PortId ingress = burst_.rxq->id;
    const bool from_host = view.host_ports.contains(ingress);
    const bool from_above = fastpath::view_of(view).up_ports.contains(ingress);
    const std::uint16_t here = view.any_way[index(ingress)];
    const std::uint16_t must_match = from_host ? 0xffff : 0;
    for (std::size_t i = 0; i < burst_size; ++i) {
        // "&" and not "&&", which would be a branch.
        const bool usual =
            ordinary_size(burst_.lengths[i]) & (((sources_.found[i] ^ here) & must_match) == 0);
        exits[i] = static_cast<Exit>(destinations_.found[i] % max_ports | -static_cast<unsigned>(!usual));
    }
    std::uint64_t fresh = destinations_.among(Probe{}, from_above ? view.not_up : view.any_way, burst_.size);
    if (!from_host) {
        fresh &= sources_.among(Probe{}, from_above ? view.any_way : view.not_up, burst_.size);
    }
    for (std::uint64_t rest = every_frame(burst_.size) & ~fresh; rest != 0; rest &= rest - 1) {
        exits[std::countr_zero(rest)] = no_exit;
    }
}

template <typename Probe>
void FastpathPipeline::dispatch(const Snapshot& snapshot) {
    aim();
    for (std::size_t first = 0; first < burst_.size; first += probe_group) {
        destinations_.search(Probe{}, first, PathLookups::of_destination);
        sources_.search(Probe{}, first, PathLookups::of_source);
    }
    PerFrame<Exit> exits;
    read_exits<Probe>(static_cast<const CompiledPaths&>(snapshot.view), exits);

    // For the moment between a port's failure and the next view.
    const PortSet open = snapshot.view.host_ports | snapshot.view.mesh_ports;
    if (const PortSet down = open - snapshot.up; !down.empty()) [[unlikely]] {
        const auto lost = [&](Exit exit) { return exit != no_exit && down.contains(port_at(exit)); };
        std::ranges::replace_if(std::span{exits}.first(burst_.size), lost, no_exit);
    }

    const auto back = static_cast<Exit>(burst_.rxq->id);
    TxBuffer* const tx_buffers = parts_.egress.tx_buffers();
    if (open.size() <= most_ports_to_sort && sort_by_port(Probe{}, burst_, exits, back, tx_buffers)) {
        return;
    }
    for (std::size_t i = 0; i < burst_.size; ++i) {
        if (exits[i] != no_exit && exits[i] != back) [[likely]] {
            tx_buffers[exits[i]].add(burst_.frames[i], burst_.lengths[i]);
        } else {
            forward_frame(burst_.frames[i], snapshot);
        }
    }
}

void FastpathPipeline::take(RxQueue& rxq, std::size_t size, const Snapshot& snapshot) {
    burst_.rxq = &rxq;
    burst_.size = size;
    now_.reset();
    parts_.stats[index(rxq.id)].rx_frames += size;
    parts_.stats[index(rxq.id)].count_received(burst_.read_headers());
    if ((snapshot.view.host_ports | snapshot.view.mesh_ports).contains(rxq.id)) {
        with_probe(parts_.simd, [&]<typename Probe>(Probe) { dispatch<Probe>(snapshot); });
    } else {
        for (rte_mbuf* frame : std::span{burst_.frames}.first(size)) {
            forward_frame(frame, snapshot);
        }
    }
    parts_.egress.make_room(snapshot.view);
}

} // namespace meshtree::dataplane
