#include "edge/adverts.hpp"

#include <algorithm>
#include <utility>

namespace meshtree::edge {
namespace {

constexpr unsigned repeats_of_news = 12;
constexpr Duration lifetime_in_mesh = 20 * slow_period;
constexpr PortSet every_port = PortSet::first(max_ports);

} // namespace

void Adverts::Repeats::start(PortSet more) {
    ports = left > 0 ? ports | more : more;
    left = repeats_of_news;
}

PortSet Adverts::Repeats::take(Instant now, Instant& next) {
    const bool due = left > 0 && now >= at;
    left -= due ? 1 : 0;
    at = due ? now + quick_period : at;
    next = left > 0 ? std::min(next, at) : next;
    return due ? ports : PortSet{};
}

void Adverts::set_uplink(Instant now, const std::optional<Uplink>& uplink) {
    if (uplink == own_.uplink) {
        return;
    }
    if (uplink && (!own_.uplink || uplink->path != own_.uplink->path || uplink->at != own_.uplink->at)) {
        uplink_since_ = now;
    }
    own_.uplink = uplink;
    repeats_.start(every_port);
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

bool Adverts::receive(Instant now, PortId port, const Advert& advert,
                      const std::function<bool(Mac)>& is_member) {
    if (advert.origin == own_.origin) {
        if (advert.uplink && advert.sequence > own_.sequence) { // It is from before a restart.
            own_.sequence = advert.sequence;
            repeats_.start(every_port);
            announce(now);
        }
        return false;
    }
    const auto known = others_.find(advert.origin);
    const bool fresh = known == others_.end();
    if (fresh ? others_.size() >= max_origins : advert.sequence <= known->second.advert.sequence) {
        return false;
    }
    const bool changed = fresh ? advert.changing : advert.changes != known->second.advert.changes;
    Entry& entry = others_[advert.origin];
    entry.pending = every_port - PortSet{port};
    if (advert.uplink != entry.advert.uplink || (advert.uplink && !is_member(advert.origin))) {
        entry.repeats.start(entry.pending);
    }
    entry.advert = advert;
    entry.heard_at = now;
    entry.expiry = now + lifetime;
    return changed;
}

void Adverts::open(PortSet ports) {
    if (ports.empty()) {
        return;
    }
    if (own_.uplink) {
        pending_ = pending_ | ports;
        repeats_.start(ports);
    }
    for (auto& [origin, entry] : others_) {
        entry.pending = entry.pending | ports;
        if (entry.advert.uplink) {
            entry.repeats.start(ports);
        }
    }
}

bool Adverts::has_uplink() const {
    return own_.uplink || std::ranges::any_of(others_, [](const auto& other) {
               return other.second.advert.uplink.has_value();
           });
}

bool Adverts::has_uplink_to(BridgeId root) const {
    return std::ranges::any_of(others_, [root](const auto& other) {
        const std::optional<Uplink>& uplink = other.second.advert.uplink;
        return uplink && uplink->path.root >= root && uplink->path.root_path_cost != 0;
    });
}

std::optional<Uplink> Adverts::best(Instant now, const std::function<bool(Mac)>& is_member) {
    for (auto& [origin, entry] : others_) {
        if (entry.expiry <= now && entry.advert.uplink && now < entry.heard_at + lifetime_in_mesh &&
            is_member(origin)) {
            entry.expiry = now + 5 * quick_period;
        }
    }
    std::erase_if(others_, [now](const auto& other) { return other.second.expiry <= now; });
    std::optional<Uplink> best = own_.uplink;
    for (const auto& [origin, entry] : others_) {
        if (entry.advert.uplink && (!best || entry.advert.uplink->beats(*best))) {
            best = entry.advert.uplink;
        }
    }
    return best;
}

Instant Adverts::send(Instant now, PortSet mesh, PortSet joining,
                      const std::function<void(PortId, const Advert&)>& emit) {
    if (now >= send_at_) {
        const Duration date = std::max(now.time_since_epoch() + calendar_offset_, Duration{});
        own_.sequence = std::max(own_.sequence + 1, static_cast<std::uint64_t>(date.count()));
        own_.changing = now < changed_at_ + lifetime / 2;
        pending_ = every_port;
        sent_at_ = now;
        send_at_ = gap_ < slow_period || own_.uplink ? now + gap_ : never;
        gap_ = std::min(2 * gap_, slow_period);
    }
    Instant next = send_at_;
    const auto pass_on = [&](const Advert& advert, PortSet& pending, Repeats& repeats) {
        if (advert.uplink && !(pending & joining).empty()) {
            repeats.start(joining);
        }
        for (const PortId port : (std::exchange(pending, {}) | repeats.take(now, next)) & (mesh | joining)) {
            emit(port, advert);
        }
    };
    pass_on(own_, pending_, repeats_);
    for (auto& [origin, entry] : others_) {
        pass_on(entry.advert, entry.pending, entry.repeats);
        next = std::min(next, entry.expiry);
    }
    return next;
}

} // namespace meshtree::edge
