#include "mtp/adjacency.hpp"

namespace meshtree::mtp {
namespace {

using namespace std::chrono_literals;

Duration dead_time(const Hello& hello) {
    return Duration{hello.interval} * 7 / 2;
}

} // namespace

Adjacency::Adjacency(const Hello& own, PortConfig config) : own_{own}, config_{config} {
    own_.session = std::max(own_.session, 1U);
    own_.cost = link_cost(0);
}

void Adjacency::on_link(Instant now, LinkState link) {
    if (!link.up) {
        become(Role::down);
        neighbour_.reset();
        expiry_ = hello_at_ = never;
        return;
    }
    if (const LinkCost cost = link_cost(link.megabits); cost != own_.cost) {
        own_.cost = cost;
        restart(now);
    }
    if (role_ != Role::down) {
        return;
    }
    if (config_.declared_host) {
        become(Role::host);
    } else {
        become(Role::listening);
        expiry_ = now + listening_time();
        hello_at_ = now;
    }
}

void Adjacency::on_hello(Instant now, const Hello& hello) {
    const bool another =
        neighbour_ && (neighbour_->bridge.mac != hello.bridge.mac || neighbour_->port != hello.port);
    const bool new_session = !neighbour_ || neighbour_->session != hello.session;
    const Role before = role_;
    neighbour_ = hello;

    if (another && before != Role::silent) {
        become(Role::shared);
    } else if (before == Role::shared) {
        return; // It ends when a single voice has been heard for the dead time.
    } else if (hello.bridge.mac == own_.bridge.mac) {
        become(Role::looped);
    } else {
        const bool mutual = hello.heard == own_.session && !(before == Role::mt && new_session);
        become(mutual ? Role::mt : Role::one_way);
        if (new_session || role_ != before) {
            hello_at_ = now;
        }
    }
    expiry_ = now + dead_time(hello);
    hello_at_ = std::min(hello_at_, now + own_.interval);
}

bool Adjacency::on_segment(Instant now, const SegmentHeader& header) {
    if (role_ != Role::mt || header.session != neighbour_->session || header.heard != own_.session) {
        return false;
    }
    expiry_ = now + dead_time(*neighbour_);
    return true;
}

void Adjacency::excuse(Duration stall) {
    if (expiry_ != never) {
        expiry_ += stall;
    }
}

void Adjacency::restart(Instant now) {
    if (role_ == Role::mt) {
        become(Role::one_way);
        hello_at_ = now;
    }
}

void Adjacency::run_timers(Instant now) {
    if (now < expiry_) {
        return;
    }
    if (role_ == Role::mt) {
        hello_at_ = now; // If the link still works this way, the neighbour learns of the loss at once.
    }
    become(role_ == Role::listening && !config_.declared_mesh ? Role::host : Role::silent);
    expiry_ = never;
}

std::optional<Hello> Adjacency::take_hello(Instant now) {
    if (now < hello_at_) {
        return std::nullopt;
    }
    // Hosts are spared most Hellos. All ports send on the same ticks, so that an idle switch wakes once.
    const Duration interval = own_.interval;
    const Duration period = role_ == Role::host ? interval * (listening_time() / interval + 1) : interval;
    hello_at_ = now - now.time_since_epoch() % period + period;

    Hello hello = own_;
    hello.heard = in_contact() ? neighbour_->session : 0;
    return hello;
}

void Adjacency::become(Role role) {
    if (role_ == Role::mt && role != Role::mt) {
        own_.session = std::max(own_.session + 1, 1U);
    }
    role_ = role;
}

Duration Adjacency::listening_time() const {
    return std::clamp<Duration>(20 * own_.interval, 200ms, 2s);
}

} // namespace meshtree::mtp
