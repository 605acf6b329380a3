// The hosts that have a seat at a port with a limit. Workers give out the seats themselves, so a first frame
// is not lost to a wait for the control core, and no burst of new addresses gets past before it has noticed.
// That takes a table with many writers and an exact quota, which a PathTable is.
//
// The control core frees a seat once the switch's own table has let the host go, for whatever reason.
#pragma once

#include <functional>

#include "fdb/path_table.hpp"

namespace meshtree::dataplane {

class Roster {
public:
    Roster(std::size_t seats, std::uint64_t seed) : table_{{.max_hosts = seats, .seed = seed}} {}

    /// For any worker. Whether the host has a seat, or could be given one.
    bool admits(HostKey host);
    std::size_t size() const { return table_.paths(); }

    /// For the control core. Visits a slice of the seats. One is freed on the second visit in a row that
    /// finds its host neither `present` nor heard since, as a new host takes a moment to be learned.
    void sweep(const std::function<bool(HostKey)>& present);

private:
    PathTable table_;
    std::size_t cursor_ = 0;
};

} // namespace meshtree::dataplane
