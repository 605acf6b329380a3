#include "link/adjacency.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/mix.hpp"
#include "stp/offers.hpp"

namespace meshtree::link {
namespace {

using namespace std::chrono_literals;

// Each loss and each return of a link moves the tree, so one that keeps failing is left out for a while.
constexpr unsigned free_losses = 2;
constexpr Duration first_damping = 100ms;
constexpr unsigned max_doublings = 5;
constexpr Duration calm = 5s; // After so long in use, its past is forgotten.

/// 1 at 800 Gb/s, and in inverse proportion to the speed. An unknown speed counts as 10 Gb/s.
LinkCost link_cost(std::uint32_t megabits) {
    return static_cast<LinkCost>(std::clamp(800'000U / (megabits == 0 ? 10'000U : megabits), 1U, 0xffffU));
}

Duration dead_time(const Hello& hello) {
    return Duration{hello.interval} * 7 / 2;
}

} // namespace

std::uint32_t incarnation(const BridgeConfig& config) {
    return static_cast<std::uint32_t>(mix(config.seed + 1));
}

Duration listening_time(Duration hello_interval) {
    return std::clamp<Duration>(20 * hello_interval, 200ms, 2s);
}

Adjacency::Adjacency(BridgeId self, Capabilities offered, const BridgeConfig& config, PortId port,
                     OnSuspicion on_suspicion)
    : own_{.bridge = self,
           .port = static_cast<std::uint8_t>(port_number(port)),
           .incarnation = incarnation(config),
           .session = std::max(static_cast<SessionId>(mix(mix(config.seed) + port_number(port))), 1U),
           .interval = std::chrono::ceil<std::chrono::microseconds>(config.hello_interval),
           .mtu = static_cast<std::uint16_t>(config.mtu),
           .capabilities = offered | (config.fast_hello_interval > 0us ? fast_hello_capability : 0),
           .fast_interval = std::chrono::ceil<std::chrono::microseconds>(config.fast_hello_interval)},
      config_{config.ports[index(port)]}, draining_{config.draining},
      keeps_session_{on_suspicion == OnSuspicion::keep_session} {
    own_.cost = own_cost();
}

void Adjacency::reconfigure(Instant now, BridgeId self, const BridgeConfig& config) {
    const Hello before = own_;
    config_ = config.ports[own_.port - 1U];
    draining_ = config.draining;
    own_.bridge = self;
    own_.cost = own_cost();
    if (own_ != before && in_contact()) {
        hello_at_ = now;
    }
}

std::uint32_t Adjacency::path_cost() const {
    return offered_cost(config_, megabits_, draining_);
}

LinkCost Adjacency::own_cost() const {
    constexpr std::uint32_t unit = stp::path_cost_for(800'000);
    constexpr std::uint32_t most = std::numeric_limits<LinkCost>::max();
    return draining_ || config_.path_cost != 0
               ? static_cast<LinkCost>(std::clamp(path_cost() / unit, 1U, most))
               : link_cost(megabits_);
}

void Adjacency::on_link(Instant now, LinkState link) {
    if (!link.up) {
        become(now, Role::down);
        neighbour_.reset();
        expiry_ = hello_at_ = never;
        return;
    }
    if (stp::path_cost_for(std::exchange(megabits_, link.megabits)) != stp::path_cost_for(link.megabits)) {
        own_.cost = own_cost();
        restart(now);
    }
    if (role_ != Role::down) {
        return;
    }
    if (config_.declared_host) {
        become(now, Role::host);
    } else {
        listen(now);
    }
}

void Adjacency::listen(Instant now) {
    become(now, Role::listening);
    neighbour_.reset();
    expiry_ = now + listening_time(own_.interval);
    hello_at_ = type_ == LinkType::shared ? never : now;
}

void Adjacency::set_link_type(Instant now, LinkType type) {
    const LinkType before = std::exchange(type_, type);
    if (type == before || role_ == Role::down || config_.declared_host) {
        return;
    }
    if (type == LinkType::shared && (role_ == Role::host || role_ == Role::listening)) {
        hello_at_ = never;
    } else if (type == LinkType::shared || before == LinkType::shared) {
        listen(now);
    } else if (opening()) {
        shake_hands(now, false);
    }
}

void Adjacency::on_hello(Instant now, const Hello& hello, Duration wait) {
    if (type_ == LinkType::shared) {
        return;
    }
    wait_ = wait;
    const bool another =
        neighbour_ && (neighbour_->bridge.mac != hello.bridge.mac || neighbour_->port != hello.port);
    const bool new_session = !neighbour_ || neighbour_->session != hello.session;
    const Role before = role_;
    const int more_suspicions =
        has_fast_hellos() ? static_cast<std::int8_t>(hello.suspicions - neighbour_->suspicions) : 0;
    // Any other change of its session means that the neighbour has given the link up.
    const bool continuous =
        is_adjacent(before) && !another &&
        hello.session - neighbour_->session == static_cast<SessionId>(keeps_session_ ? 0 : more_suspicions);
    if (continuous && more_suspicions < 0) {
        return; // It has been overtaken.
    }
    const bool new_suspicion = more_suspicions > 0;
    neighbour_ = hello;

    if (another && before != Role::silent) {
        become(now, Role::shared);
    } else if (before == Role::shared) {
        return; // It ends when a single voice has been heard for the dead time.
    } else if (hello.bridge.mac == own_.bridge.mac) {
        become(now, Role::looped);
    } else if (now < damped_until_) {
        become(now, Role::flapping);
    } else {
        new_suspicion || before == Role::suspect ? clear_suspicion(now, continuous, new_suspicion)
                                                 : shake_hands(now, new_session);
        if (new_session || new_suspicion || role_ != before) {
            hello_at_ = now;
        }
    }
    note_heard(now);
    hello_at_ = std::min(hello_at_, now + own_.interval);
}

void Adjacency::shake_hands(Instant now, bool new_session) {
    const bool barred = role_ == Role::mesh ? new_session : type_ != LinkType::point_to_point;
    if (barred || neighbour_->heard != own_.session) {
        return become(now, Role::one_way);
    }
    if (role_ != Role::mesh) {
        const bool afresh = new_session || !joining();
        role_ = Role::one_way;
        join(now, afresh);
    }
}

void Adjacency::clear_suspicion(Instant now, bool continuous, bool new_suspicion) {
    const bool heard = keeps_session_ ? neighbour_->heard == own_.session : neighbour_->heard != 0;
    if (!continuous || !heard || type_ != LinkType::point_to_point) {
        return become(now, Role::one_way);
    }
    if (role_ == Role::suspect && neighbour_->heard == own_.session &&
        neighbour_->suspicions_heard == own_.suspicions) {
        join(now, new_suspicion || !joining());
    } else if (new_suspicion) {
        become(now, Role::suspect);
    }
}

void Adjacency::join(Instant now, bool afresh) {
    join_at_ = afresh ? now + wait_ : join_at_;
    if (join_at_ <= now) {
        become(now, Role::mesh);
    }
}

bool Adjacency::on_segment(Instant now, SessionId session, SessionId heard) {
    if (!in_session() || session != neighbour_->session || heard != own_.session) {
        return false;
    }
    note_heard(now);
    return true;
}

void Adjacency::note_heard(Instant now) {
    expiry_ = now + dead_time(*neighbour_);
    fast_timer_.on_heard(now, has_fast_hellos() ? neighbour_->fast_interval : 0us, dead_time(*neighbour_));
    const Duration interval = neighbour_->interval;
    liveness_.on_hello(now,
                       fast_timer_.running() ? std::min(interval, fast_timer_.timeout() * 2 / 7) : interval);
}

bool Adjacency::on_frame_count(Instant now, std::uint64_t frames) {
    const std::optional<Instant> alive_at =
        is_adjacent(role_) ? liveness_.on_count(now, frames) : std::nullopt;
    if (alive_at) {
        expiry_ = std::max(expiry_, *alive_at + dead_time(*neighbour_));
        fast_timer_.on_alive(*alive_at);
    }
    return alive_at.has_value();
}

void Adjacency::extend_timers(Duration stall) {
    if (expiry_ != never && stall > own_.interval / 4) {
        expiry_ += stall;
    }
    if (fast_timer_.running() && stall > neighbour_->fast_interval / 4) {
        fast_timer_.extend(stall);
    }
}

void Adjacency::restart(Instant now) {
    if (is_adjacent(role_)) {
        become(now, Role::one_way);
    } else {
        own_.session = std::max(own_.session + 1, 1U); // The neighbour may have opened it already.
        join_at_ = never;
    }
    hello_at_ = in_contact() ? now : hello_at_;
}

void Adjacency::run_timers(Instant now) {
    if (now >= join_at_ && now < expiry_) {
        become(now, Role::mesh);
    }
    if (now >= suspect_at() && now < expiry_) {
        become(now, Role::suspect);
        hello_at_ = now;
    }
    if (now < expiry_) {
        return;
    }
    if (is_adjacent(role_)) {
        hello_at_ = now; // If the link still works this way, the neighbour learns of the loss at once.
    }
    become(now, role_ == Role::listening && !config_.declared_mesh ? Role::host : Role::silent);
    expiry_ = never;
}

std::optional<Hello> Adjacency::take_hello(Instant now) {
    if (now < hello_at_) {
        return std::nullopt;
    }
    // Hosts are spared most Hellos. All ports send on the same ticks, so that an idle switch wakes once.
    const Duration interval = own_.interval;
    const Duration period =
        role_ == Role::host ? interval * (listening_time(own_.interval) / interval + 1) : interval;
    // Fast Hellos go on for a while after they are no longer promised, so that one of those gets through.
    const bool fast = has_fast_hellos() && (role_ == Role::suspect || loaded(now - interval));
    const Duration tick = fast ? own_.fast_interval : period;
    hello_at_ = now - now.time_since_epoch() % tick + tick;

    Hello hello = own_;
    hello.fast_interval = fast && loaded(now) ? own_.fast_interval : 0us;
    hello.suspicions_heard = neighbour_ ? neighbour_->suspicions : 0;
    hello.interval = std::chrono::ceil<std::chrono::microseconds>(period);
    hello.heard = in_contact() ? neighbour_->session : 0;
    return hello;
}

void Adjacency::become(Instant now, Role role) {
    if (role_ == Role::mesh && role == Role::suspect) {
        ++own_.suspicions;
        own_.session = keeps_session_ ? own_.session : std::max(own_.session + 1, 1U);
    } else if (is_adjacent(role_) && !is_adjacent(role)) {
        fast_timer_.stop();
        own_.session = std::max(own_.session + 1, 1U);
        losses_ = now - mesh_since_ < calm ? losses_ + 1 : 1;
        if (losses_ > free_losses) {
            damped_until_ = now + first_damping * (1 << std::min(losses_ - free_losses - 1, max_doublings));
        }
    } else if (!is_adjacent(role_) && role == Role::mesh) {
        mesh_since_ = now;
    }
    role_ = role;
    join_at_ = never;
}

} // namespace meshtree::link
