#include "fastpath/repair.hpp"

#include "base/mix.hpp"

namespace meshtree::fastpath {
namespace {

using namespace std::chrono_literals;

/// It doubles with each attempt. A reply that comes later still leaves its path.
constexpr Duration first_wait = 2ms;
constexpr unsigned attempts_at_source = 3;

constexpr Duration request_memory = 250ms;
constexpr std::size_t most_requests_remembered = 16'384;
/// So that a full queue does not keep the control core from its Hellos.
constexpr std::size_t frames_a_turn = 32;

} // namespace

Repair::Repair(const BridgeConfig& config, const ForwardingView& view, TxQueue& tx_queue)
    : self_{config.mac}, view_{view}, tx_queue_{tx_queue},
      serial_{static_cast<std::uint32_t>(mix(config.seed + 2))} {}

void Repair::receive(Instant now, PortId port, const PathRequest& request) {
    for (; !passed_.empty() && passed_.front().expiry <= now; passed_.pop_front()) {
        ways_back_.erase(passed_.front().id);
    }
    if (request.id.bridge == self_ || ways_back_.contains(request.id)) {
        return;
    }
    if (passed_.size() >= most_requests_remembered) {
        ++counters_.requests_refused;
        return;
    }
    ways_back_.emplace(request.id, port);
    passed_.push_back({request.id, now + request_memory});
    if (local_port(request.destination)) {
        ++counters_.replies;
        tx_queue_.enqueue({port}, PathReply{request.id, request.destination});
    } else {
        tx_queue_.enqueue(permitted(port), request);
    }
}

/// A path that the asker's frames can take stays as it is, for others may be using it.
void Repair::receive(Instant /*now*/, PortId port, const PathReply& reply) {
    const auto lay_path = [&](PortSet usable) {
        const auto way = way_to(reply.destination);
        if (!way || !way->confirmed || !(usable | view_.host_ports).contains(way->port)) {
            write(reply.destination, path_by(port));
        }
    };
    if (reply.id.bridge != self_) {
        const auto back = ways_back_.find(reply.id);
        if (back != ways_back_.end() && permitted(back->second).contains(port)) {
            lay_path(permitted(back->second));
            tx_queue_.enqueue({back->second}, reply);
        }
    } else if (const auto search = searches_.find(reply.destination); search != searches_.end()) {
        lay_path(ports_of(search->second));
        finish(search->second);
        searches_.erase(search);
    } else {
        lay_path(view_.mesh_ports);
    }
}

/// It goes back along every path that leads to the break, and ends because it removes them as it goes.
void Repair::receive(Instant now, PortId port, const PathReject& reject) {
    if (!way_among(reject.destination, {port})) {
        return;
    }
    ++counters_.paths_rejected;
    write(reject.destination, Location::unknown);
    tx_queue_.enqueue(permitted(port), reject);
    if (local_port(HostKey{reject.source, reject.destination.vlan()})) {
        search_for(now, reject.destination, std::nullopt);
    }
}

void Repair::receive(const HostNotice& notice) {
    if (way_among(notice.host, view_.host_ports | view_.learning_ports)) {
        note_departure(notice.host);
    }
}

void Repair::note_departure(HostKey host) {
    ++counters_.hosts_moved;
    if (way_among(host, view_.host_ports | view_.learning_ports)) {
        write(host, Location::unknown);
    }
    tx_queue_.enqueue(view_.mesh_ports, PathReject{host, Mac{}});
}

void Repair::note_unrest(Instant now) {
    put_off_floods(now + first_wait);
}

/// Null if there are too many.
Repair::Search* Repair::search_for(Instant now, HostKey destination, std::optional<PortId> mesh_ingress) {
    if (searches_.size() >= most_searches && !searches_.contains(destination)) {
        ++counters_.requests_limited;
        return nullptr;
    }
    const auto [found, fresh] = searches_.try_emplace(destination);
    if (fresh) {
        found->second = {.ports = mesh_ingress ? permitted(*mesh_ingress) : PortSet{},
                         .for_local = !mesh_ingress};
        retry_at_ = now;
    }
    return &found->second;
}

PortSet Repair::ports_of(const Search& search) const {
    return search.for_local ? view_.mesh_ports : search.ports & view_.mesh_ports;
}

/// Returns whether the search goes on.
bool Repair::pursue(Instant now, HostKey destination, Search& search) {
    const PortSet ports = ports_of(search);
    if (way_among(destination, ports | view_.host_ports)) {
        return false; // The workers have heard from it.
    }
    const bool worth_asking =
        search.for_local ? search.attempts < attempts_at_source : search.attempts == 0 && !ports.empty();
    if (!worth_asking || !spend_request(now)) {
        give_up(destination, search);
        return false;
    }
    ++counters_.requests;
    tx_queue_.enqueue(ports, PathRequest{{self_, serial_++}, destination});
    search.retry_at = now + first_wait * (1 << search.attempts++);
    return true;
}

void Repair::give_up(HostKey destination, const Search& search) {
    if (search.for_local) {
        ++counters_.unanswered;
        write(destination, unanswered);
    }
    PortSet told;
    for (const Held& frame : search.frames) {
        if (view_.mesh_ports.contains(frame.ingress) && !told.contains(frame.ingress)) {
            ++counters_.rejects;
            told.add(frame.ingress);
            tx_queue_.enqueue({frame.ingress}, PathReject{destination, frame.source.mac()});
        }
    }
}

void Repair::finish(Search& search) {
    std::ranges::move(search.frames, std::back_inserter(leaving_));
}

bool Repair::spend_request(Instant now) {
    if (rate_paid_until_ >= now + request_burst * request_gap) {
        ++counters_.requests_limited;
        return false;
    }
    rate_paid_until_ = std::max(rate_paid_until_, now) + request_gap;
    return true;
}

Instant Repair::advance(Instant now, Effects& effects) {
    for (Held& frame : arrived_) {
        take_up(now, std::move(frame));
    }
    arrived_.clear();

    if (now >= retry_at_) {
        retry_at_ = never;
        for (auto each = searches_.begin(); each != searches_.end();) {
            if (Search& search = each->second; now < search.retry_at || pursue(now, each->first, search)) {
                retry_at_ = std::min(retry_at_, search.retry_at);
                ++each;
            } else {
                finish(search);
                each = searches_.erase(each);
            }
        }
    }
    if (now >= at_rest_) {
        leaving_.insert(leaving_.begin(), std::move_iterator{put_off_.begin()},
                        std::move_iterator{put_off_.end()});
        put_off_.clear();
    }
    for (std::size_t left = frames_a_turn; left > 0 && !leaving_.empty(); --left) {
        frames_ -= release(now, leaving_.front(), effects) ? 1 : 0;
        leaving_.pop_front();
    }

    for (const auto& [host, location] : writes_) {
        effects.hosts.push_back({host, location});
    }
    writes_.clear();
    return leaving_.empty() ? std::min(retry_at_, put_off_.empty() ? never : at_rest_) : now;
}

std::optional<Table::Way> Repair::way_to(HostKey host) const {
    if (const auto written = writes_.find(host); written != writes_.end()) {
        return is_local(written->second) ? std::optional{Table::Way{port_of(written->second), true}}
                                         : std::nullopt;
    }
    return table_ != nullptr ? table_->way_to(host) : std::nullopt;
}

std::optional<PortId> Repair::way_among(HostKey host, PortSet ports) const {
    const auto way = way_to(host);
    return way && ports.contains(way->port) ? std::optional{way->port} : std::nullopt;
}

void Repair::hold(PortId ingress, ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    const Mac source = in.mac();
    const std::uint16_t type = in.u16();
    const std::uint16_t vlan = type == ethertype_customer_tag || type == ethertype_service_tag ? in.u16() : 0;
    if (!in.ok() || destination.is_group() || destination == Mac{} || source.is_group() ||
        frames_ >= most_frames) {
        ++counters_.frames_dropped;
        return;
    }
    ++frames_;
    arrived_.push_back(
        {ingress, HostKey{source, vlan}, HostKey{destination, vlan}, {frame.begin(), frame.end()}});
}

void Repair::take_up(Instant now, Held frame) {
    // The answer may have come while the frame was on its way from the worker.
    const bool known = !searches_.contains(frame.destination) &&
                       way_among(frame.destination, permitted(frame.ingress) | view_.host_ports);
    const bool from_mesh = !view_.host_ports.contains(frame.ingress);
    Search* search =
        known ? nullptr
              : search_for(now, frame.destination, from_mesh ? std::optional{frame.ingress} : std::nullopt);
    if (search == nullptr) {
        leaving_.push_back(std::move(frame));
    } else if (search->frames.size() < most_frames_a_host) {
        ++counters_.frames_held;
        search->frames.push_back(std::move(frame));
    } else {
        ++counters_.frames_dropped;
        --frames_;
    }
}

/// Returns whether it has left.
bool Repair::release(Instant now, Held& frame, Effects& effects) {
    const auto way = way_among(frame.destination, permitted(frame.ingress) | view_.host_ports);
    // A mesh port may have closed for a moment, and then there is no telling which turns are permitted.
    const bool known_ingress = (view_.host_ports | view_.mesh_ports).contains(frame.ingress);
    if (way && known_ingress) {
        if (*way != frame.ingress && way != local_port(frame.source)) {
            effects.frames.push_back({*way, std::move(frame.bytes)});
        }
    } else if (now >= at_rest_) {
        flood(frame, effects);
    } else {
        put_off_.push_back(std::move(frame));
        return false;
    }
    return true;
}

void Repair::flood(Held& frame, Effects& effects) {
    ++counters_.frames_flooded;
    PortSet hosts = view_.host_ports - PortSet{frame.ingress};
    if (const auto home = local_port(frame.source)) {
        hosts.remove(*home);
    }
    for (const PortId port : hosts) {
        effects.frames.push_back({port, frame.bytes});
    }
    frame.bytes[Mac::size] |= 1; // The mark.
    for (const PortId port : view_.tree_ports) {
        effects.frames.push_back({port, frame.bytes});
    }
}

} // namespace meshtree::fastpath
