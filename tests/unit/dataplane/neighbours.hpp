// With the table's secret in hand, keys can be made to collide.
#pragma once

#include <vector>

#include "fdb/host_table.hpp"

namespace meshtree::dataplane::test {

/// Stations whose home is that bucket. In the smallest table, different buckets get the same tags.
inline std::vector<HostKey> neighbours(const HostTable& table, std::uint64_t bucket, std::size_t count) {
    std::vector<HostKey> keys;
    for (std::uint32_t rest = 0; keys.size() < count; ++rest) {
        const HostKey key = table.layout().complete({0x0100'0000 + rest, 6}, bucket);
        if (table.layout().home(key) == bucket) {
            keys.push_back(key);
        }
    }
    return keys;
}

} // namespace meshtree::dataplane::test
