// Paces the sweeps that age the host table. A sweep takes a third of the ageing time, in slices of some
// microseconds, and reports a host on its fourth visit: after 1 to 1 1/3 ageing times of silence.
#pragma once

#include <cstddef>
#include <vector>

#include "fdb/host_table.hpp"
#include "meshtree/time.hpp"

namespace meshtree::dataplane {

class Ageing {
public:
    Ageing(HostTable& table, Duration ageing_time, HostTable::Ages ages = HostTable::Ages::local_hosts);

    /// Sweeps a slice if one is due. The result is valid until the next call.
    std::span<const HostTable::Host> run(Instant now);
    Instant next_slice() const { return next_slice_; }

    /// How long a host of that age has been silent, at the least.
    Duration silence(unsigned age) const { return age > 0 ? sweep_time_ * (age - 1) : Duration{}; }

private:
    static constexpr std::size_t slice_buckets = 512;

    HostTable& table_;
    HostTable::Ages ages_;
    Duration sweep_time_;
    Duration slice_time_;
    Instant next_slice_;
    std::size_t cursor_ = 0;
    std::vector<HostTable::Host> idle_;
};

} // namespace meshtree::dataplane
