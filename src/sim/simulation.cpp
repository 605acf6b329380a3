#include "sim/simulation.hpp"

namespace meshtree::sim {

Simulation::Simulation(topology::Topology topology, Parameters parameters)
    : network_{std::move(topology), std::move(parameters)}, checker_{network_} {
    if (network_.model().habits().frames_make_paths) {
        tracer_.emplace(network_);
    }
}

void Simulation::wake_hosts() {
    for (HostIndex host = 0; host < network_.host_count(); ++host) {
        const auto [node, port] = network_.host_port(host);
        const Location location = network_.location(node, host);
        if (network_.running(node) && !network_.view(node).route(location).next.contains(port)) {
            network_.send(host, Frame::everyone, random_.exponential(network_.parameters().host_interval));
        }
    }
}

void Simulation::hear_all_hosts() {
    for (HostIndex host = 0; host < network_.host_count(); ++host) {
        if (network_.running(network_.host_port(host).node)) {
            network_.send(host, Frame::everyone, random_.exponential(network_.parameters().host_interval));
        }
    }
}

bool Simulation::rest() {
    bool rested = come_to_rest();
    wake_hosts();
    if (rested && network_.frames_in_flight() != 0) {
        rested = come_to_rest();
    }
    if (const std::size_t sent = network_.frames_sent(); rested) {
        network_.model().warm_up(*this);
        rested = network_.frames_sent() == sent || come_to_rest();
    }
    return rested && stays_quiet(2 * network_.model().pace().keep_alive);
}

Verdict Simulation::settle() {
    Verdict verdict{.quiet = rest()};
    verdict.audit = tracer_ ? audit(network_, *tracer_) : audit(network_);
    if (tracer_ && verdict.quiet) {
        verdict.quiet = come_to_rest();
    }
    verdict.loops = checker_.loops() + verdict.audit.repeats;
    if (checker_.loops() != 0) {
        verdict.fault = checker_.first_loop();
    } else if (!verdict.audit.first_fault.empty()) {
        verdict.fault = verdict.audit.first_fault;
    } else if (!network_.views_published()) {
        verdict.fault = "a protocol changed its view and did not say so";
    } else if (!verdict.quiet) {
        verdict.fault = "the protocol does not settle";
    }
    return verdict;
}

bool Simulation::come_to_rest() {
    const Parameters& parameters = network_.parameters();
    const Pace pace = network_.model().pace();
    const Duration needed = pace.rest + 2 * (parameters.delay + parameters.jitter);
    const Instant end = network_.now() + pace.patience;
    Instant quiet_since = network_.now();
    while (network_.now() < end) {
        if (!stays_quiet(pace.keep_alive)) {
            quiet_since = network_.now();
        }
        if (network_.now() - quiet_since >= needed && network_.frames_in_flight() == 0 &&
            network_.settled()) {
            return true;
        }
        on_progress();
    }
    return false;
}

bool Simulation::stays_quiet(Duration time) {
    const Network::Tally before = network_.tally();
    network_.run_for(time);
    return network_.tally().messages == before.messages &&
           network_.tally().table_changes == before.table_changes;
}

} // namespace meshtree::sim
