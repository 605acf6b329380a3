#include "sim/checks/simulation.hpp"

namespace meshtree::sim {

Simulation::Simulation(topology::Topology topology, Parameters parameters)
    : network_{std::move(topology), std::move(parameters)}, checker_{network_} {
    if (network_.model().traits().frames_make_paths) {
        tracer_.emplace(network_);
    }
}

/// A frame that reached a switch before its first turn would be lost, and a real host would send another.
Duration Simulation::time_to_speak(HostIndex host) {
    const Parameters& parameters = network_.parameters();
    const auto [node, port] = network_.host_port(host);
    const Duration service = Duration{std::chrono::seconds{1}} / parameters.control_rate;
    const Duration first_turn = service * std::ssize(network_.wiring().switches[node].ports);
    const Duration time = random_.exponential(parameters.host_interval);
    return network_.ports_up(node).contains(port) ? time : std::max(time, first_turn);
}

void Simulation::wake_hosts() {
    for (HostIndex host = 0; host < network_.host_count(); ++host) {
        const auto [node, port] = network_.host_port(host);
        const Location location = network_.location(node, host);
        if (network_.running(node) && !network_.view(node).route(location).next.contains(port)) {
            network_.traffic().send(host, Frame::everyone, time_to_speak(host));
        }
    }
}

void Simulation::hear_all_hosts() {
    for (HostIndex host = 0; host < network_.host_count(); ++host) {
        if (network_.running(network_.host_port(host).node)) {
            network_.traffic().send(host, Frame::everyone, time_to_speak(host));
        }
    }
}

Timers Simulation::timers() const {
    Timers slowest{};
    for (const auto& model : network_.models()) {
        const Timers timers = model->timers();
        slowest = {std::max(slowest.keep_alive, timers.keep_alive), std::max(slowest.rest, timers.rest),
                   std::max(slowest.patience, timers.patience), std::max(slowest.holding, timers.holding)};
    }
    return slowest;
}

bool Simulation::rest_and_wake() {
    const bool rested = come_to_rest();
    wake_hosts();
    return rested && (network_.traffic().frames_in_flight() == 0 || come_to_rest());
}

bool Simulation::warm_up() {
    const std::size_t sent = network_.traffic().frames_sent();
    for (const auto& model : network_.models()) {
        model->warm_up(*this);
    }
    return (network_.traffic().frames_sent() == sent || come_to_rest()) &&
           stays_quiet(2 * timers().keep_alive);
}

bool Simulation::rest() {
    return rest_and_wake() && warm_up();
}

/// Returns the first fault. Each host whose address is stale with an excuse counts once.
std::string Simulation::audit_flushes(Limits& limits) {
    std::map<HostIndex, std::optional<Excuse>> stale;
    const auto excused = [&](const Frame& frame, HostIndex listener, unsigned arrivals) {
        if (limits.cover(frame.source, listener)) {
            return true;
        }
        return frame.destination == listener && arrivals == 0 &&
               (stale[listener] = network_.model().stale_address(listener)).has_value();
    };
    std::string fault = audit(network_, nullptr, excused).first_fault;
    for (const auto& [host, excuse] : stale) {
        if (excuse) {
            checker_.excuse(*excuse);
        }
    }
    return fault;
}

Verdict Simulation::settle() {
    Verdict verdict{.quiet = rest_and_wake()};
    const Instant rested_at = network_.now();
    Limits early_limits{checker_};
    const std::string early_fault =
        network_.model().traits().tables_flushed ? audit_flushes(early_limits) : "";
    const std::vector<Excuse> early_used = early_limits.used(rested_at);
    verdict.quiet = warm_up() && verdict.quiet;
    Limits limits{checker_};
    verdict.audit =
        audit(network_, tracer(), [&](const Frame& frame, HostIndex listener, unsigned /*arrivals*/) {
            return limits.cover(frame.source, listener);
        });
    if (tracer_ && verdict.quiet) {
        verdict.quiet = come_to_rest();
    }
    was_quiet_ = verdict.quiet;
    verdict.loops = checker_.loops() + verdict.audit.repeats;

    if (checker_.loops() != 0) {
        verdict.fault = checker_.first_loop();
    } else if (!network_.views_published()) {
        verdict.fault = "a protocol changed its view and did not say so";
    } else if (!verdict.audit.first_fault.empty()) {
        verdict.fault = verdict.audit.first_fault;
    } else if (!limits.cover_loops()) {
        verdict.fault = "a loop outlasts the settling";
    } else if (!early_fault.empty()) {
        verdict.fault = "until the hosts speak again, " + early_fault;
    } else if (!verdict.quiet && !limits.cover_unrest(network_.now() - timers().rest)) {
        verdict.fault = "the protocol does not settle";
    }
    // Both audits meet the same limits as a rule, and those count once.
    const std::vector<Excuse> used = limits.used(rested_at);
    for (const Excuse& excuse : used.empty() ? early_used : used) {
        verdict.limit = excuse.cause;
        checker_.excuse(excuse);
    }
    return verdict;
}

bool Simulation::come_to_rest() {
    const Parameters& parameters = network_.parameters();
    const Timers times = timers();
    const Duration needed = times.rest + 2 * (parameters.delay + parameters.jitter);
    const Instant end = network_.now() + times.patience;
    Instant quiet_since = network_.now();
    while (network_.now() < end) {
        if (!stays_quiet(times.keep_alive)) {
            quiet_since = network_.now();
        }
        if (network_.now() - quiet_since >= needed && network_.traffic().frames_in_flight() == 0 &&
            network_.settled()) {
            return true;
        }
        on_progress();
    }
    return false;
}

bool Simulation::stays_quiet(Duration time) {
    const Network::Stats before = network_.stats();
    network_.run_for(time);
    return network_.stats().messages == before.messages &&
           network_.stats().table_changes == before.table_changes;
}

} // namespace meshtree::sim
