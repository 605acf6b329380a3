#include "fdb/ageing.hpp"

namespace meshtree::dataplane {

Ageing::Ageing(HostTable& table, Duration ageing_time, HostTable::Ages ages)
    : table_{table}, ages_{ages}, sweep_time_{ageing_time / entry::oldest},
      slice_time_{sweep_time_ /
                  static_cast<Duration::rep>((table.bucket_count() + slice_buckets - 1) / slice_buckets)},
      next_slice_{ageing_time > Duration{} ? Instant{} : never} {}

std::span<const HostTable::Host> Ageing::run(Instant now) {
    idle_.clear();
    if (now >= next_slice_) {
        table_.sweep(cursor_, slice_buckets, idle_, ages_);
        cursor_ = cursor_ + slice_buckets < table_.bucket_count() ? cursor_ + slice_buckets : 0;
        // A late slice is made up for, but not a long pause: hosts could not be heard during it either.
        next_slice_ = (now - next_slice_ < sweep_time_ / 32 ? next_slice_ : now) + slice_time_;
    }
    return idle_;
}

} // namespace meshtree::dataplane
