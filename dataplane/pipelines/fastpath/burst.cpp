// A burst passes through a few short loops, each over all its frames: read the headers, hash the keys, search
// the buckets, check the paths, sort by port. None branches on a frame until the last, where a frame that is
// in any way unusual is handed to forward_frame().
//
// Only stations have paths, so a frame with one at both ends is plain unicast, and needs no other check but
// of its length.
#include "fdb/host_table.hpp"
#include "pipelines/exits.hpp"
#include "pipelines/fastpath/pipeline.hpp"
#include "pipelines/vlans.hpp"
#include "runtime/vector.hpp"

namespace meshtree::dataplane {

CompiledPaths::CompiledPaths(const ForwardingView& view)
    : CompiledView{view}, any_way{fastpath::view_of(view), host_ports | mesh_ports},
      not_up{fastpath::view_of(view), host_ports | fastpath::view_of(view).down_ports} {}

template <typename Vector>
void FastpathPipeline::look_up(Vector vector) {
    const Layout& table = table_.layout();
    constexpr std::size_t step = PathLookups::step;
    const std::size_t count = (burst_.size + step - 1) / step * step;
    burst_.read_keys(count);
    destinations_.aim(table, burst_.destination_keys, count);
    sources_.aim(table, burst_.source_keys, count);
    if (table_.paths() > HostTable::cached_hosts) {
        destinations_.homes.prefetch<Cache::l1>(0, burst_.size);
        sources_.homes.prefetch<Cache::l1>(0, burst_.size);
    }
    for (std::size_t first = 0; first < burst_.size; first += step) {
        destinations_.search(vector, first, PathLookups::of_destination);
        sources_.search(vector, first, PathLookups::of_source);
    }
}

/// Each usual frame's exit, and none for the others. A frame that came down must find a way that does not
/// lead up, and so must answers to one that came up.
template <typename Vector>
void FastpathPipeline::read_exits(Vector /*vector*/, const CompiledPaths& view) {
    const PortId port = rxq().id;
    const bool from_host = view.host_ports.contains(port);
    const bool from_above = fastpath::view_of(view).up_ports.contains(port);
    const std::uint16_t here = view.any_way[index(port)];
    const std::uint16_t must_match = from_host ? 0xffff : 0;
    const std::uint32_t longest = parts_.egress.largest_frame_for_all();
    for (std::size_t i = 0; i < burst_size; ++i) {
        const auto exit = static_cast<Exit>(destinations_.found[i] % max_ports);
        // "&" and not "&&", which would be a branch.
        const bool usual =
            ordinary_size(burst_.lengths[i], longest) & (((sources_.found[i] ^ here) & must_match) == 0) &
            (exit != static_cast<Exit>(port)) & (exit != static_cast<Exit>(sources_.found[i] % max_ports));
        burst_.exits[i] = static_cast<Exit>(exit | -static_cast<unsigned>(!usual));
    }
    FrameMask fresh =
        Vector::listed(destinations_.found, burst_.size, from_above ? view.not_up : view.any_way);
    if (!from_host) {
        fresh &= Vector::listed(sources_.found, burst_.size, from_above ? view.any_way : view.not_up);
    }
    for (FrameMask rest = every_frame(burst_.size) & ~fresh; rest != 0; rest &= rest - 1) {
        burst_.exits[std::countr_zero(rest)] = no_exit;
    }
}

void FastpathPipeline::take(RxQueue& rxq, std::size_t size, const Snapshot& snapshot) {
    const auto& view = static_cast<const CompiledPaths&>(snapshot.view);
    const PortSet open = view.host_ports | view.mesh_ports;
    burst_.clear();
    burst_.append(rxq, size, view);
    now_.reset();
    count_received(rxq.id, size, burst_.read_headers(burst_.headers));
    with_vector(parts_.simd, [&](auto vector) {
        if (ingress::is_open(burst_.ingress[0])) {
            look_up(vector);
            read_exits(vector, view);
            avoid(open - snapshot.up, size, burst_.exits);
            apply_vlans(burst_, burst_.exits, view, parts_.egress.largest_frame_for_all());
        } else {
            burst_.exits.fill(no_exit);
        }
        enqueue(vector, burst_, open.size(), parts_.egress.tx_buffers(), [&](std::size_t frame) {
            forward_frame(burst_.frames[frame], snapshot);
            return 1U;
        });
    });
    parts_.egress.make_room(view);
}

} // namespace meshtree::dataplane
