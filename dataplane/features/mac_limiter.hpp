// The hosts admitted at a port with a host limit. Workers admit them themselves, so a first frame does not
// wait for the control core, and no burst of new addresses gets past before it has noticed. That takes a
// table with many writers and an exact quota, which a PathTable is.
//
// The control core frees an entry once the host has left the forwarding database, for whatever reason.
#pragma once

#include <functional>

#include "fdb/path_table.hpp"

namespace meshtree::dataplane {

class MacLimiter {
public:
    MacLimiter(std::size_t limit, std::uint64_t seed) : table_{{.max_hosts = limit, .seed = seed}} {}

    /// For any worker. Whether the host has an entry, or could be given one.
    bool admits(HostKey host);
    std::size_t size() const { return table_.paths(); }

    /// For the control core. Visits a slice of the entries. One is freed on the second visit in a row that
    /// finds its host neither `present` nor heard since, as a new host takes a moment to be learned.
    void sweep(const std::function<bool(HostKey)>& present);

private:
    PathTable table_;
    std::size_t cursor_ = 0;
};

} // namespace meshtree::dataplane
