// A burst passes through a few short loops, each over all its frames: read the headers, hash the keys, search
// the buckets, read the routes, sort by port. None branches on a frame until the last, where a frame that is
// in any way unusual is handed to forward_unusual().
//
// The table holds only stations' addresses, so a destination that is found is no group, and a source that is
// found is valid: the usual frame needs no other check but of its length.
#include "pipelines/equal_cost.hpp"
#include "pipelines/exits.hpp"
#include "pipelines/mtp/pipeline.hpp"
#include "pipelines/vlans.hpp"

namespace meshtree::dataplane {
namespace {

/// The frame is whole, and its source has nothing to teach the table.
std::uint32_t ones_if_known(const Burst& burst, std::size_t i, std::uint32_t longest) {
    const std::uint32_t port = burst.ingress[i];
    const SplitKey source = burst.source_keys[i];
    const std::uint32_t known = ones_if(burst.sources.found[i] == ingress::location(port));
    const std::uint32_t station =
        ones_if((source.lower & Header::group_bit) == 0) & ~ones_if((source.upper | source.lower << 16) == 0);
    const std::uint32_t roles = (known & ingress::host) | (station & ingress::mesh);
    return ~ones_if((port & roles) == 0) & ones_if(ordinary_size(burst.lengths[i], longest));
}

/// Each usual frame's exit, and none for the others.
template <typename Vector>
void read_exits(Vector /*vector*/, Burst& burst, const CompiledView& view, std::uint32_t longest) {
    const auto known_locations = static_cast<std::uint32_t>(view.exits.size());
    const std::size_t size = Vector::round_up(burst.size);
    PerFrame<std::uint32_t> locations;
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint32_t location = burst.destinations.found[i] & ~std::uint32_t{entry::age_mask};
        static_assert(index(Location::unknown) == 0);
        locations[i] = location & ones_if_known(burst, i, longest) & ones_if(location < known_locations) &
                       ~ones_if(location == ingress::location(burst.ingress[i]));
    }
    gather(view.exits.data(), locations, size, burst.exits);
}

/// Whether it is a group, and by its first two octets none that ends at a bridge.
bool is_plain_group(SplitKey destination) {
    const auto starts_as = [&](Mac mac) { return (destination.lower ^ HostKey{mac}.bits()) % 0x10000 == 0; };
    return (destination.lower & Header::group_bit) != 0 && !starts_as(bridge_group_mac) &&
           !starts_as(protocol_group_mac(0));
}

} // namespace

/// A run of frames to groups from one port is flooded as one, unless a policy has a say.
std::size_t MtpPipeline::forward_unusual(const Burst& burst, std::size_t first, const Snapshot& snapshot) {
    const CompiledView& view = snapshot.view;
    const Frames::Part& part = burst.part_of(first);
    const std::uint32_t longest = parts_.egress.largest_frame_for_all();
    std::size_t end = first;
    while (end < part.end && is_plain_group(burst.destination_keys[end]) &&
           ones_if_known(burst, end, longest) != 0) {
        ++end;
    }
    if (end > first && view.vlan_ports.empty() && !view.metered_ports.contains(part.rxq->id)) {
        const MtpDecision decision =
            decide_mtp(view, snapshot.up, {.ingress = part.rxq->id, .group_destination = true});
        if (!decision.drop) {
            parts_.stats[index(part.rxq->id)].flooded += end - first;
            parts_.egress.send(std::span{burst.frames}.subspan(first, end - first), decision.plain);
            return end - first;
        }
    }
    end = std::max(end, first + 1);
    for (std::size_t i = first; i < end; ++i) {
        const bool source_known = (burst.ingress[i] & ingress::host) != 0 &&
                                  burst.sources.found[i] == ingress::location(burst.ingress[i]);
        forward_frame(burst.frames[i], *part.rxq, snapshot, source_known);
    }
    return end - first;
}

void MtpPipeline::forward(Burst& burst, const Snapshot& snapshot, Burst* next) {
    const CompiledView& view = snapshot.view;
    const std::uint32_t longest = parts_.egress.largest_frame_for_all();
    with_vector(simd_for(burst), [&]<typename Vector>(Vector vector) {
        burst.search(vector, hosts_, next);
        read_exits(vector, burst, view, longest);
        if (next != nullptr) {
            next->prefetch();
        }
        avoid(view.exit_ports - snapshot.up, burst.size, burst.exits);
        if (const FrameMask several = Vector::equal(burst.exits, several_exits) & every_frame(burst.size)) {
            choose_paths(burst, several, view, parts_.flow_seed);
        }
        apply_vlans(burst, burst.exits, view, longest);
        enqueue(vector, burst, view.exit_ports.size(), parts_.egress.tx_buffers(),
                [&](std::size_t frame) { return forward_unusual(burst, frame, snapshot); });
    });
}

std::uint32_t MtpPipeline::read(Burst& burst) {
    const bool from_hosts = (burst.ingress[burst.size - 1] & ingress::host) != 0;
    burst.learning = from_hosts || (burst.part_count > 1 && burst.learning);
    return burst.read_headers(burst.headers);
}

bool MtpPipeline::aim(Burst& burst, const Snapshot& /*snapshot*/) {
    with_vector(simd_for(burst), [&](auto vector) { burst.aim(vector, hosts_.layout()); });
    return true;
}

} // namespace meshtree::dataplane
