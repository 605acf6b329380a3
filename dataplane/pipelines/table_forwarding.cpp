#include "pipelines/table_forwarding.hpp"

namespace meshtree::dataplane {

Instant TableForwarding::age_hosts(Instant now, const std::function<void(HostKey, PortId)>& handle_idle) {
    for (const HostTable::Host& host : ageing_.run(now)) {
        handle_idle(host.key, port_of(host.location));
    }
    return ageing_.next_slice();
}

std::optional<std::size_t> TableForwarding::list_hosts(std::size_t cursor,
                                                       std::vector<HostRecord>& hosts) const {
    constexpr std::size_t slice_buckets = 256;
    std::vector<HostTable::Host> slice;
    table_.list(cursor, slice_buckets, slice);
    for (const HostTable::Host& host : slice) {
        hosts.push_back({host.key, host.location, ageing_.silence(host.age)});
    }
    cursor += slice_buckets;
    return cursor < table_.bucket_count() ? std::optional{cursor} : std::nullopt;
}

} // namespace meshtree::dataplane
