#include "link_state/database.hpp"

#include <algorithm>
#include <tuple>

namespace meshtree::link_state {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t entry_overhead = 160; // Of memory.
constexpr Duration first_timeout = 50ms;
constexpr unsigned max_doublings = 5;
// Two switches with one address would otherwise correct each other's records as fast as they could.
constexpr Duration correction_gap = 200ms;

std::uint64_t after(std::uint64_t sequence) {
    return std::max(sequence, sequence + 1);
}

} // namespace

void Database::set_neighbours(PortSet ports) {
    const PortSet fresh = ports - std::exchange(ports_, ports);
    for (const PortId port : fresh) {
        neighbours_[index(port)] = {};
    }
    queue_all(fresh);
}

void Database::originate(std::uint64_t id, Bytes body, std::uint64_t least_sequence) {
    const auto known = entries_.find({self_, id});
    if (body.size() > Record::largest_body || (known != entries_.end() && known->second.body == body)) {
        return;
    }
    const std::uint64_t sequence = known != entries_.end() ? after(known->second.sequence) : 0;
    store({{self_, id}, std::max(sequence, least_sequence), std::move(body)}, ports_);
}

void Database::receive(Instant now, PortId port, const Update& update, std::vector<OutgoingFrame>& frames) {
    if (!ports_.contains(port)) {
        return;
    }
    Neighbour& neighbour = neighbours_[index(port)];
    if (const std::uint32_t before = std::exchange(neighbour.incarnation, update.incarnation);
        before != 0 && before != update.incarnation) {
        queue_all({port});
    }
    Update reply{.acknowledgement = true, .incarnation = incarnation_};
    for (const Record& record : update.records) {
        if (!update.acknowledgement && accept(now, port, record)) {
            reply.records.push_back({record.key, record.sequence});
        }
        if (const auto known = entries_.find(record.key);
            update.acknowledgement && known != entries_.end() && known->second.sequence <= record.sequence) {
            known->second.unacknowledged.remove(port);
            neighbour.timeouts = 0;
        }
    }
    if (!reply.records.empty()) {
        frames.push_back({port, encode(reply)});
    }
}

/// Returns whether the neighbour need not send it again.
bool Database::accept(Instant now, PortId port, const Record& record) {
    const auto known = entries_.find(record.key);
    const bool is_new = known == entries_.end();
    // Two runs of one switch may have used the same number.
    const auto order = is_new ? std::strong_ordering::greater
                              : std::tie(record.sequence, record.body) <=>
                                    std::tie(known->second.sequence, known->second.body);
    if (order < 0) {
        queue(known->second, {port});
    }
    if (order <= 0) {
        return true;
    }
    if (record.key.origin == self_ && !record.key.is_event()) {
        // It is from before a restart.
        if (!corrections_.take(now, correction_gap, correction_gap * (max_ports + 1))) {
            return false;
        }
        store({record.key, after(record.sequence), is_new ? Bytes{} : known->second.body}, ports_);
    } else if (record.key.is_event() ? !crowded() : bytes_ < most_bytes) {
        store(record, ports_ - PortSet{port});
    }
    return true;
}

void Database::store(const Record& record, PortSet ports) {
    const auto [place, is_new] = entries_.try_emplace(record.key);
    bytes_ += record.body.size() + (is_new ? entry_overhead : 0) - place->second.body.size();
    place->second = {record.sequence, record.body};
    queue(place->second, ports);
    if (!record.key.is_event()) {
        changes_.insert(record.key);
        return;
    }
    const auto oldest = entries_.lower_bound({record.key.origin, Key::first_event});
    if (std::distance(oldest, entries_.upper_bound({record.key.origin, UINT64_MAX})) >
        std::ptrdiff_t{events_per_switch}) {
        erase(oldest);
    }
}

void Database::queue(Entry& entry, PortSet ports) {
    entry.unacknowledged = entry.unacknowledged | ports;
    busy_ = busy_ | ports;
}

void Database::queue_all(PortSet ports) {
    if (!ports.empty()) {
        for (auto& [key, entry] : entries_) {
            queue(entry, ports);
        }
    }
}

Database::Place Database::erase(Place place) {
    bytes_ -= place->second.body.size() + entry_overhead;
    changes_.erase(place->first);
    return entries_.erase(place);
}

void Database::forget(Mac origin) {
    for (auto place = entries_.lower_bound({origin});
         place != entries_.end() && place->first.origin == origin;) {
        place = erase(place);
    }
}

Instant Database::transmit(Instant now, std::vector<OutgoingFrame>& frames) {
    Instant next = never;
    for (const PortId port : busy_& ports_) {
        Neighbour& neighbour = neighbours_[index(port)];
        const auto due = [&] {
            const unsigned timeouts = neighbour.timeouts;
            return neighbour.sent_at +
                   (timeouts == 0 ? frame_gap : first_timeout * (1 << std::min(timeouts - 1, max_doublings)));
        };
        if (now >= due()) {
            const Update update = next_update(port);
            if (update.records.empty()) {
                busy_.remove(port);
                neighbour.timeouts = 0;
                continue;
            }
            frames.push_back({port, encode(update)});
            neighbour.sent_at = now;
            ++neighbour.timeouts;
        }
        next = std::min(next, due());
    }
    return next;
}

Update Database::next_update(PortId port) {
    Update update{.incarnation = incarnation_};
    Key& cursor = neighbours_[index(port)].cursor;
    std::size_t room = capacity;
    auto place = entries_.lower_bound(cursor);
    for (std::size_t left = entries_.size(); left > 0; --left, ++place) {
        place = place == entries_.end() ? entries_.begin() : place;
        const auto& [key, entry] = *place;
        if (!entry.unacknowledged.contains(port)) {
            continue;
        }
        if (Record::header_size + entry.body.size() > room) {
            cursor = key;
            break;
        }
        room -= Record::header_size + entry.body.size();
        update.records.push_back({key, entry.sequence, entry.body});
    }
    return update;
}

} // namespace meshtree::link_state
