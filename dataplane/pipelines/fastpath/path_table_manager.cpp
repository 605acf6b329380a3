#include "pipelines/fastpath/path_table_manager.hpp"

#include <algorithm>

namespace meshtree::dataplane {

using namespace std::chrono_literals;

PathTableManager::PathTableManager(const PathTable::Settings& settings, Duration ageing_time, Clock clock,
                                   CaughtUp caught_up)
    : table_{settings}, clock_{std::move(clock)}, caught_up_{std::move(caught_up)},
      age_step_{ageing_time / PathEntry::oldest} {
    const auto slices =
        static_cast<Duration::rep>((table_.layout().bucket_count + slice_buckets - 1) / slice_buckets);
    Duration sweep_time = std::max<Duration>(1s, 4ms * slices);
    if (age_step_ > Duration{}) {
        const Duration::rep sweeps = (age_step_ + sweep_time - 1ns) / sweep_time;
        sweeps_a_step_ = static_cast<std::uint64_t>(sweeps);
        sweep_time = age_step_ / sweeps;
    }
    slice_time_ = sweep_time / slices;
}

void PathTableManager::publish(const ForwardingView& view) {
    if (view.extension) {
        view_ = std::static_pointer_cast<const fastpath::View>(view.extension);
    }
    local_ports_ = view.host_ports | view.learning_ports;
}

/// A path that ends may leave a lock for which there is no room, and then both go.
template <typename Change>
void PathTableManager::write(HostKey host, Change change) {
    if (const Revision revision = revise(table_, host, change);
        !revision.stored && revision.before.confirmed != 0) {
        table_.exchange(host, revision.before, {});
    }
}

void PathTableManager::apply(std::span<const HostChange> changes) {
    for (const HostChange& change : changes) {
        write(change.key, [&](PathEntry entry) { return changed(entry, change.location); });
    }
}

PathEntry PathTableManager::changed(PathEntry entry, Location location) const {
    const auto path = entry.path(*view_);
    if (location == Location::unknown) {
        entry.spent = entry.locked;
        return entry.without_path();
    }
    // A worker may have heard the host since the protocol looked.
    if (path && local_ports_.contains(*path)) {
        return entry;
    }
    if (location == fastpath::unanswered) {
        return entry.as_unanswered(*view_);
    }
    return entry.with_path(*view_, port_of(location));
}

Instant PathTableManager::sweep(Instant now) {
    if (now < next_slice_) {
        return next_slice_;
    }
    const Instant time = clock_();
    fullest_port_ = table_.find_fullest_port(local_ports_);
    table_.for_each(cursor_, slice_buckets, [&](HostKey host, PathEntry seen) {
        const auto visit = [&](PathEntry entry) {
            if (entry.unheard == PathEntry::oldest && spared_ && spared_(host)) {
                entry.unheard = 0;
            }
            return swept(entry, time);
        };
        if (visit(seen) != seen) {
            write(host, visit);
        }
        if (table_.overfull()) {
            displace(host, seen);
        }
    });
    cursor_ += slice_buckets;
    if (cursor_ >= table_.layout().bucket_count) {
        cursor_ = 0;
        ++sweeps_;
    }
    // A late slice is made up for, but not a long pause: hosts could not be heard during it either.
    next_slice_ = (now - next_slice_ < 100ms ? next_slice_ : now) + slice_time_;
    return next_slice_;
}

void PathTableManager::displace(HostKey host, PathEntry seen) {
    if (seen.confirmed != 0 && port_at(seen.port) == fullest_port_ && !(spared_ && spared_(host))) {
        write(host, [](PathEntry entry) { return entry.without_path(); });
        ++displaced_;
    }
}

fastpath::Table::Status PathTableManager::status() const {
    Status status = table_.status();
    status.displaced = displaced_;
    status.fullest_port = fullest_port_;
    return status;
}

PathEntry PathTableManager::swept(PathEntry entry, Instant now) const {
    if (entry.lock_age(*view_, now) > surely_expired(*view_)) {
        entry = entry.without_lock();
    }
    if (entry.is_unanswered(*view_) && entry.unused == 0) {
        entry.unused = 1; // It goes on the next visit.
        return entry;
    }
    const auto path = entry.path(*view_);
    if (!path) {
        return entry.without_path();
    }
    if (sweeps_a_step_ == 0 || sweeps_ % sweeps_a_step_ != 0) {
        return entry;
    }
    if (entry.unheard == PathEntry::oldest || entry.unused == PathEntry::oldest) {
        return entry.without_path();
    }
    if (local_ports_.contains(*path)) {
        ++entry.unheard;
    } else {
        ++entry.unused;
    }
    return entry;
}

std::optional<fastpath::Table::Way> PathTableManager::way(PathEntry entry) const {
    if (const auto path = entry.path(*view_)) {
        return Way{*path, true};
    }
    const auto trail = entry.locked != 0 ? entry.trail(*view_, clock_()) : std::nullopt;
    return trail ? std::optional{Way{*trail, false}} : std::nullopt;
}

bool PathTableManager::has_own_lock(HostKey host) const {
    const PathEntry entry = table_.find(host);
    return entry.own != 0 && entry.lock_age(*view_, clock_()) < view_->lock_time;
}

Location PathTableManager::location(PathEntry entry) const {
    const auto found = way(entry);
    if (!found) {
        return Location::unknown;
    }
    return found->confirmed ? fastpath::path_by(found->port) : fastpath::lock_at(found->port);
}

Duration PathTableManager::idle(PathEntry entry) const {
    const int age = entry.confirmed != 0 ? static_cast<int>(entry.unheard | entry.unused) : 0;
    return age_step_ * std::max(age - 1, 0);
}

} // namespace meshtree::dataplane
