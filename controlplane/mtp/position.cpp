#include "mtp/position.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace meshtree::mtp {
namespace {

std::uint64_t word_at(ByteView bytes, std::size_t at) {
    std::uint64_t word = 0;
    std::memcpy(&word, &bytes[at], sizeof word);
    return word;
}

std::size_t common_prefix(ByteView a, ByteView b) {
    static_assert(std::endian::native == std::endian::little);
    constexpr std::size_t word = sizeof(std::uint64_t);
    const std::size_t most = std::min(a.size(), b.size());
    if (most < word) {
        return static_cast<std::size_t>(std::ranges::mismatch(a, b).in1 - a.begin());
    }
    for (std::size_t next = 0; next < most; next += word) {
        const std::size_t at = std::min(next, most - word); // The last word may overlap the one before.
        if (const std::uint64_t difference = word_at(a, at) ^ word_at(b, at); difference != 0) {
            return at + static_cast<std::size_t>(std::countr_zero(difference)) / 8;
        }
    }
    return most;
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
