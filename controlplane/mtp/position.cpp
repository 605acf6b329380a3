#include "mtp/position.hpp"

#include <algorithm>
#include <cstring>

namespace meshtree::mtp {
namespace {

std::size_t common_prefix(ByteView a, ByteView b) {
    constexpr std::size_t word = sizeof(std::uint64_t);
    const std::size_t most = std::min(a.size(), b.size());
    std::size_t length = 0;
    while (length + word <= most && std::memcmp(&a[length], &b[length], word) == 0) {
        length += word;
    }
    while (length < most && a[length] == b[length]) {
        ++length;
    }
    return length;
}

} // namespace

Position::Position(const RecordBody& record) {
    for (const RecordedVid& vid : record.vids) {
        paths_.push_back({vid.root, {vid.ports.begin(), vid.ports.end()}, vid.prefix_costs()});
    }
}

PathCost Position::distance_to(const RecordBody& other) const {
    PathCost best = unreachable;
    for (const Path& path : paths_) {
        const PathCost own = path.prefix_costs.back();
        for (const RecordedVid& vid : other.vids) {
            // No path between the two is cheaper than the difference in their costs from the root.
            if (vid.root != path.root || std::max(own, vid.cost) - std::min(own, vid.cost) >= best) {
                continue;
            }
            // The other record may be from before a link changed speed.
            const PathCost common =
                std::min(path.prefix_costs[common_prefix(path.ports, vid.ports)], vid.cost);
            best = std::min(best, own + vid.cost - 2 * common);
        }
    }
    return best;
}

} // namespace meshtree::mtp
