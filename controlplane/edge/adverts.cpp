#include "edge/adverts.hpp"

#include <utility>

namespace meshtree::edge {

void Adverts::set_uplink(Instant now, const std::optional<Uplink>& uplink) {
    if (uplink == own_.uplink) {
        return;
    }
    if (uplink && (!own_.uplink || uplink->path != own_.uplink->path || uplink->at != own_.uplink->at)) {
        uplink_since_ = now;
    }
    own_.uplink = uplink;
    announce(now);
}

void Adverts::note_topology_change(Instant now) {
    ++own_.changes;
    changed_at_ = now;
    announce(now);
}

void Adverts::announce(Instant now) {
    gap_ = quick_period;
    send_at_ = std::max(now, sent_at_ + quick_period);
}

bool Adverts::receive(Instant now, PortId port, const Advert& advert) {
    const auto known = others_.find(advert.origin);
    const bool fresh = known == others_.end();
    if (advert.origin == own_.origin || (fresh && others_.size() >= max_origins)) {
        return false;
    }
    if (!fresh && advert.sequence <= known->second.advert.sequence) {
        return false;
    }
    const bool changed = fresh ? advert.changing : advert.changes != known->second.advert.changes;
    others_[advert.origin] = {advert, now + lifetime, PortSet::first(max_ports) - PortSet{port}};
    return changed;
}

void Adverts::open(PortSet ports) {
    pending_ = pending_ | (own_.uplink ? ports : PortSet{});
    for (auto& [origin, entry] : others_) {
        entry.pending = entry.pending | ports;
    }
}

std::optional<Uplink> Adverts::best(Instant now) {
    std::erase_if(others_, [now](const auto& other) { return other.second.expiry <= now; });
    std::optional<Uplink> best = own_.uplink;
    for (const auto& [origin, entry] : others_) {
        if (entry.advert.uplink && (!best || entry.advert.uplink->beats(*best))) {
            best = entry.advert.uplink;
        }
    }
    return best;
}

Instant Adverts::send(Instant now, PortSet mesh_ports,
                      const std::function<void(PortId, const Advert&)>& emit) {
    if (now >= send_at_) {
        const Duration date = std::max(now.time_since_epoch() + calendar_offset_, Duration{});
        own_.sequence = std::max(own_.sequence + 1, static_cast<std::uint64_t>(date.count()));
        own_.changing = now < changed_at_ + lifetime / 2;
        pending_ = mesh_ports;
        sent_at_ = now;
        send_at_ = gap_ < slow_period || own_.uplink ? now + gap_ : never;
        gap_ = std::min(2 * gap_, slow_period);
    }
    for (const PortId port : std::exchange(pending_, {}) & mesh_ports) {
        emit(port, own_);
    }
    Instant next = send_at_;
    for (auto& [origin, entry] : others_) {
        for (const PortId port : std::exchange(entry.pending, {}) & mesh_ports) {
            emit(port, entry.advert);
        }
        next = std::min(next, entry.expiry);
    }
    return next;
}

} // namespace meshtree::edge
