#include "sim/report/outage.hpp"

#include <algorithm>
#include <map>

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;

/// The shortest time between frames in which none queues behind the last.
Duration least_interval(const Network& network) {
    const Parameters& parameters = network.parameters();
    std::uint32_t slowest = parameters.megabits;
    for (const topology::Link& link : network.topology().links) {
        slowest = link.megabits != 0 ? std::min(slowest, link.megabits) : slowest;
    }
    const Duration each = std::max(Duration{std::uint64_t{parameters.frame_size} * 8000 / slowest},
                                   Duration{1s} / parameters.data_rate);
    return std::max<Duration>(each * 5 / 4, 10us);
}

class Probes final : Observer {
public:
    Probes(Network& network, Flow flow) : network_{network}, flow_{flow} { network.watch(*this); }
    Probes(const Probes&) = delete;
    Probes& operator=(const Probes&) = delete;
    ~Probes() override { network_.unwatch(*this); }

    void send() { probes_[network_.traffic().send(flow_.first, flow_.second).serial] = {network_.now()}; }
    /// When a switch last changed its view.
    Instant changed_at() const { return changed_at_; }

    /// Takes the latest frame's delay for that of a sound network, and starts afresh.
    void calibrate() {
        const Probe last = probes_.rbegin()->second;
        delay_ = last.arrived == never ? Duration{} : last.arrived - last.sent;
        probes_.clear();
    }

    /// When the first frame after the last lost one set out, or would have to arrive as it did. Only those
    /// sent by `until` count. `never` if the last of them is lost.
    Instant recovery(Instant until) const {
        Instant recovered = never;
        for (const auto& [serial, probe] : probes_) {
            if (probe.sent <= until) {
                recovered = probe.arrived == never ? never : std::min(recovered, probe.arrived - delay_);
            }
        }
        return recovered;
    }

private:
    struct Probe {
        Instant sent;
        Instant arrived = never;
    };

    void on_turn(const Turn& turn) override {
        changed_at_ = turn.effects.view_changed ? network_.now() : changed_at_;
    }

    bool on_hop(const Frame& frame, const Hop& hop) override {
        const auto found =
            hop.from == network_.host_port(flow_.second) ? probes_.find(frame.serial) : probes_.end();
        if (found != probes_.end() && !hop.envelope) {
            found->second.arrived = std::min(found->second.arrived, network_.now());
        }
        return true;
    }

    Network& network_;
    Flow flow_;
    Duration delay_{};
    Instant changed_at_{};
    std::map<std::size_t, Probe> probes_; // By serial.
};

} // namespace

/// Enough for two frames, one after the other.
Duration outage_lead(const Network& network) {
    return 2 * (10ms + network.model().timers().holding +
                network.parameters().delay * std::ssize(network.topology().switches));
}

std::optional<Duration> measure_outage(Network& network, Flow flow, const std::function<void()>& fail) {
    const Timers timers = network.model().timers();
    const Duration in_flight = outage_lead(network) / 2;
    Probes probes{network, flow};
    for (int round = 0; round < 2; ++round) {
        probes.send();
        network.run_for(in_flight);
    }
    probes.calibrate();

    fail();
    const Instant start = network.now();
    const Duration interval = least_interval(network);
    // The frames thin out after each change, so that a break of any length is known to 2%. They go on until
    // the last is long past.
    for (Duration watch = std::max<Duration>(2 * timers.rest, 1s); watch <= timers.patience; watch *= 2) {
        while (network.now() < start + watch + in_flight) {
            probes.send();
            const Instant changed_at = probes.changed_at();
            const Instant next =
                network.now() + std::max(interval, (network.now() - std::max(start, changed_at)) / 50);
            network.run_for(interval);
            network.run_until(next, [&] { return probes.changed_at() != changed_at; });
        }
        const Instant recovery = probes.recovery(start + watch);
        if (recovery <= start + watch / 2 && network.settled()) {
            return std::max(recovery, start) - start;
        }
    }
    return std::nullopt;
}

} // namespace meshtree::sim
