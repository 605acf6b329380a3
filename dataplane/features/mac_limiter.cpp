#include "features/mac_limiter.hpp"

namespace meshtree::dataplane {
namespace {

constexpr PathEntry admitted{.confirmed = 1};
constexpr PathEntry missed{.confirmed = 1, .unheard = 1};
constexpr std::size_t slice_buckets = 256;

} // namespace

bool MacLimiter::admits(HostKey host) {
    const PathEntry entry = table_.find(host);
    if (entry == admitted) [[likely]] {
        return true;
    }
    return (entry == missed || !table_.full()) &&
           revise(table_, host, [](PathEntry) { return admitted; }).stored;
}

void MacLimiter::sweep(const std::function<bool(HostKey)>& present) {
    if (size() == 0) {
        return;
    }
    table_.for_each(cursor_, slice_buckets, [&](HostKey host, PathEntry entry) {
        const PathEntry if_absent = entry == admitted ? missed : PathEntry{};
        if (const PathEntry next = present(host) ? admitted : if_absent; next != entry) {
            table_.exchange(host, entry, next);
        }
    });
    cursor_ = cursor_ + slice_buckets < table_.layout().bucket_count ? cursor_ + slice_buckets : 0;
}

} // namespace meshtree::dataplane
