#include "sim/simulation.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;

constexpr Duration patience = 60s;

} // namespace

void Simulation::wake_hosts() {
    for (HostIndex host = 0; host < network_.host_count(); ++host) {
        const auto [node, port] = network_.host_port(host);
        const Location location = network_.location(node, host);
        if (network_.running(node) && !network_.view(node).route(location).next.contains(port)) {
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
    return rested && stays_quiet(2 * network_.parameters().hello_interval);
}

Verdict Simulation::settle() {
    Verdict verdict{.quiet = rest()};
    verdict.audit = audit(network_);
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

/// A silent fault shows only when Hellos are missed, so rest must last longer than that takes.
bool Simulation::come_to_rest() {
    const Parameters& parameters = network_.parameters();
    const Duration step = parameters.hello_interval;
    const Duration needed = 5 * step + 2 * (parameters.delay + parameters.jitter);
    const Instant end = network_.now() + patience + 100 * step;
    Instant quiet_since = network_.now();
    while (network_.now() < end) {
        if (!stays_quiet(step)) {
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
