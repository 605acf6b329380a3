#include "ports/link_tracker.hpp"

#include <algorithm>
#include <utility>

#include "ports/kernel/watched_interface.hpp"

namespace meshtree::dataplane {

void LinkTracker::on_interrupt(PortId port, LinkState link) {
    if (!link.up) {
        // In this order, a port is never left out of use without the control core hearing of it.
        live_.set(port, false);
        Instant unless_latched = not_lost;
        lost_at_[index(port)].compare_exchange_strong(unless_latched, std::chrono::steady_clock::now());
    }
    interrupted_.store(true);
    control_.ring();
}

Instant LinkTracker::poll(Instant now, const PortTable& ports, const Handler& handle) {
    if (now < next_poll_ && !pending()) {
        return next_poll_;
    }
    interrupted_.store(false);
    const Instant begin = std::chrono::steady_clock::now();
    bool any_polled = false;
    for (const PortId port : ports.all()) {
        const bool polled = dynamic_cast<const WatchedInterface*>(&ports[port]) == nullptr;
        LinkState& reported = reported_[index(port)];
        const auto report = [&](LinkState link, Instant when) {
            note(port, link.up);
            handle(port, reported = link, when);
        };
        if (const Instant lost = lost_at_[index(port)].exchange(not_lost);
            lost != not_lost && (reported.up || !polled)) {
            report({}, lost);
        }
        if (polled) {
            any_polled = true;
            if (const LinkState link = ports[port].link(); link != reported) {
                report(link, now);
            }
        }
    }
    next_poll_ = any_polled ? now + interval_after(std::chrono::steady_clock::now() - begin) : never;
    return next_poll_;
}

/// Some drivers, such as e1000, ask the PHY and wait for its answer. That gets a twentieth of the control
/// core's time at most. One slow poll may be a stall of the machine's, so it takes two.
Duration LinkTracker::interval_after(Duration poll) {
    constexpr Duration shortest = std::chrono::milliseconds{10};
    constexpr Duration longest = std::chrono::seconds{1};
    constexpr int ration = 20;
    const Duration before = std::exchange(last_poll_, poll);
    return std::clamp(ration * std::min(poll, before), shortest, longest);
}

void LinkTracker::note(PortId port, bool up) {
    losses_[index(port)] += !up && noted_up_.contains(port) ? 1 : 0;
    noted_up_.set(port, up);
    returning_.set(port, up);
    if (!up) {
        live_.set(port, false);
    }
}

void LinkTracker::admit() {
    for (const PortId port : std::exchange(returning_, {})) {
        if (lost_at_[index(port)].load() == not_lost) {
            live_.set(port, true);
        }
    }
}

void LinkTracker::forget(PortId port) {
    note(port, false);
    lost_at_[index(port)].store(not_lost);
    reported_[index(port)] = {};
    losses_[index(port)] = 0;
    interrupted_.store(true);
}

} // namespace meshtree::dataplane
