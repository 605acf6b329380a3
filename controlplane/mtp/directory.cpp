#include "mtp/directory.hpp"

#include <algorithm>
#include <utility>

namespace meshtree::mtp {
namespace {

using namespace std::chrono_literals;

// While the tree changes, a living switch can be out of reach for a moment. Two misses are more than that.
constexpr Duration census_interval = 300ms;
constexpr unsigned misses_until_gone = 2;

template <typename Record>
auto version(const Record& record) {
    return std::pair{record.stamp, record.incarnation};
}

} // namespace

Directory::Directory(Mac self, std::uint32_t incarnation, std::size_t ports)
    : entries_{{.mac = self, .incarnation = incarnation}}, feeds_(ports) {
    places_.add(self, own_index);
}

void Directory::open(PortId port) {
    open_.add(port);
    for (std::size_t i = 0; i < entries_.size(); ++i) {
        if (!entries_[i].gone) {
            enqueue(static_cast<SwitchIndex>(i), {port});
        }
    }
}

void Directory::close(PortId port) {
    open_.remove(port);
    feeds_[index(port)] = {};
    for (Entry& entry : entries_) {
        entry.holders.remove(port);
        entry.queued.remove(port);
    }
}

void Directory::publish(Instant now, Stamp stamp, Bytes body) {
    Entry& own = entries_[own_index];
    own.stamp = own_stamp_ = stamp;
    own.body = std::move(body);
    own.holders = {};
    // It goes ahead of all others: our next record, and so our neighbours' routes, wait for this one.
    for (const PortId port : open_ - own.queued) {
        feeds_[index(port)].queue.push_front(own_index);
    }
    own.queued = open_;
    call_census(now);
}

void Directory::receive(Instant now, PortId port, const SwitchRecord& record) {
    const auto found = place(record.origin);
    if (!found) {
        return;
    }
    Entry& entry = entries_[*found];
    if (*found == own_index) {
        if (version(record) > version(entry)) {
            own_stamp_ = std::max(own_stamp_, record.stamp);
            news_.outbid = true;
        }
    } else if (entry.body.empty() || version(record) > version(entry)) {
        entry.stamp = record.stamp;
        entry.incarnation = record.incarnation;
        entry.body.assign(record.body.begin(), record.body.end());
        entry.holders = {port};
        entry.gone = false;
        news_.changed.push_back(*found);
        enqueue(*found, open_);
        call_census(now);
    } else if (version(record) == version(entry)) {
        confirm(*found, port);
    } else {
        // Also if it is gone: it may be back with an earlier clock, and has to learn what to beat.
        enqueue(*found, {port});
    }
}

void Directory::write(PortId port, Channel& channel) {
    constexpr std::size_t records_in_a_segment = 8; // Roughly.
    Feed& feed = feeds_[index(port)];
    while (!feed.queue.empty() && channel.wants(feed.queue.size() >= records_in_a_segment)) {
        Bytes segment;
        std::vector<Sent> sent;
        for (; !feed.queue.empty(); feed.queue.pop_front()) {
            Entry& entry = entries_[feed.queue.front()];
            if (!entry.holders.contains(port) && !entry.body.empty()) {
                if (segment.size() + record_overhead + entry.body.size() > segment_capacity) {
                    break;
                }
                segment.reserve(segment_capacity);
                append(segment, SwitchRecord{entry.mac, entry.stamp, entry.incarnation, entry.body});
                sent.push_back({feed.queue.front(), entry.stamp, entry.incarnation});
            }
            entry.queued.remove(port);
        }
        if (!sent.empty()) {
            channel.send(std::move(segment));
            feed.in_flight.push_back(std::move(sent));
        }
    }
}

void Directory::acknowledged(PortId port, std::size_t segments) {
    auto& in_flight = feeds_[index(port)].in_flight;
    for (const auto& segment : std::span{in_flight}.first(segments)) {
        for (const Sent& sent : segment) {
            if (version(sent) == version(entries_[sent.index])) {
                confirm(sent.index, port);
            }
        }
    }
    in_flight.erase(in_flight.begin(), in_flight.begin() + static_cast<std::ptrdiff_t>(segments));
}

std::optional<SwitchIndex> Directory::place_of_owner(Instant now, Mac mac) {
    const auto found = place(mac);
    if (found && (entries_[*found].gone || entries_[*found].body.empty())) {
        // It may be on its way in. If it is not, a census finds it gone, and its hosts go with it.
        if (std::exchange(entries_[*found].gone, false)) {
            entries_[*found].misses = 0;
            news_.changed.push_back(*found);
        }
        call_census(now);
    }
    return found;
}

const Directory::Entry* Directory::find(Mac mac) const {
    const auto found = places_.find(mac);
    return found ? &entries_[*found] : nullptr;
}

void Directory::run_timers(Instant now) {
    if (now >= census_at_) {
        census_at_ = never;
        take_census(now);
    }
}

/// A switch that is gone keeps its place, and its record, until the room is needed.
std::optional<SwitchIndex> Directory::place(Mac mac) {
    if (const auto found = places_.find(mac)) {
        return found;
    }
    auto free = entries_.end();
    if (entries_.size() < max_switches) {
        free = entries_.emplace(entries_.end());
    } else if (vacancies_ > 0) {
        free = std::ranges::find_if(entries_, &Entry::gone);
        vacancies_ = free == entries_.end() ? 0 : vacancies_ - 1;
    }
    if (free == entries_.end()) {
        ++news_.refused;
        return std::nullopt;
    }
    if (free->gone) {
        places_.remove(free->mac);
    }
    *free = {.mac = mac, .queued = free->queued};
    const auto place = static_cast<SwitchIndex>(free - entries_.begin());
    places_.add(mac, place);
    return place;
}

void Directory::enqueue(SwitchIndex place, PortSet ports) {
    Entry& entry = entries_[place];
    for (const PortId port : ports - entry.holders - entry.queued) {
        feeds_[index(port)].queue.push_back(place);
        entry.queued.add(port);
    }
}

void Directory::confirm(SwitchIndex place, PortId port) {
    if (!entries_[place].holders.contains(port)) {
        entries_[place].holders.add(port);
        news_.confirmed.push_back(place);
    }
}

void Directory::call_census(Instant now) {
    census_at_ = std::min(census_at_, now + census_interval);
}

std::vector<bool> Directory::reachable() const {
    // The records are read in order first, so that their cache misses overlap.
    constexpr std::size_t ahead = 8;
    std::vector<SwitchIndex> named;
    std::vector<std::size_t> starts{0};
    named.reserve(2 * entries_.size());
    starts.reserve(entries_.size() + 1);
    for (std::size_t i = 0; i < entries_.size(); ++i) {
        __builtin_prefetch(entries_[std::min(i + ahead, entries_.size() - 1)].body.data());
        for (Reader neighbours = tree_neighbours(entries_[i].body); !neighbours.at_end();) {
            if (const auto place = places_.find(neighbours.mac())) {
                named.push_back(*place);
            }
        }
        starts.push_back(named.size());
    }
    const auto named_by = [&](SwitchIndex place) {
        return std::span{named}.subspan(starts[place], starts[place + 1] - starts[place]);
    };

    std::vector<bool> reached(entries_.size());
    reached[own_index] = true;
    std::vector<SwitchIndex> queue{own_index};
    for (std::size_t next = 0; next < queue.size(); ++next) {
        const SwitchIndex from = queue[next];
        for (const SwitchIndex to : named_by(from)) {
            if (!reached[to] && std::ranges::count(named_by(to), from) != 0) {
                reached[to] = true;
                queue.push_back(to);
            }
        }
    }
    return reached;
}

void Directory::take_census(Instant now) {
    const std::vector<bool> reached = reachable();
    vacancies_ = 0;
    for (std::size_t i = 0; i < entries_.size(); ++i) {
        Entry& entry = entries_[i];
        const auto place = static_cast<SwitchIndex>(i);
        if (reached[i]) {
            entry.misses = 0;
            entry.gone = false;
            if (std::exchange(entry.hosts_dropped, false)) {
                news_.returns = true;
                news_.changed.push_back(place);
                enqueue(place, open_);
            }
        } else if (entry.gone) {
            ++vacancies_;
        } else if (++entry.misses >= misses_until_gone) {
            entry.misses = 0;
            entry.gone = entry.hosts_dropped = news_.departures = true;
            news_.changed.push_back(place);
            ++vacancies_;
        } else {
            call_census(now);
        }
    }
}

} // namespace meshtree::mtp
