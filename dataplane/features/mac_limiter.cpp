#include "features/mac_limiter.hpp"

namespace meshtree::dataplane {
namespace {

constexpr PathEntry seated{.confirmed = 1};
constexpr PathEntry missed{.confirmed = 1, .unheard = 1};
constexpr std::size_t slice_buckets = 256;

} // namespace

bool Roster::admits(HostKey host) {
    const PathEntry seat = table_.find(host);
    if (seat == seated) [[likely]] {
        return true;
    }
    return (seat == missed || !table_.full()) &&
           revise(table_, host, [](PathEntry) { return seated; }).stored;
}

void Roster::sweep(const std::function<bool(HostKey)>& present) {
    if (size() == 0) {
        return;
    }
    table_.for_each(cursor_, slice_buckets, [&](HostKey host, PathEntry seat) {
        const PathEntry if_absent = seat == seated ? missed : PathEntry{};
        if (const PathEntry next = present(host) ? seated : if_absent; next != seat) {
            table_.exchange(host, seat, next);
        }
    });
    cursor_ = cursor_ + slice_buckets < table_.layout().bucket_count ? cursor_ + slice_buckets : 0;
}

} // namespace meshtree::dataplane
