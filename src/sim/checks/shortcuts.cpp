#include "sim/checks/shortcuts.hpp"

namespace meshtree::sim {

std::optional<std::uint32_t> Shortcuts::follow(const Frame& frame) {
    const std::size_t crossed_before = crossed_.size();
    Arrival arrival{network_.host_port(frame.source), frame, {}};
    joined_.clear();
    const std::optional<std::uint32_t> depth = go(arrival);
    close_run(arrival.at, nullptr);
    if (!depth) {
        crossed_.resize(crossed_before);
        return std::nullopt;
    }
    for (Step* step : joined_) {
        ++step->frames;
    }
    return depth;
}

/// Leaves `arrival` at the last switch that it reached.
std::optional<std::uint32_t> Shortcuts::go(Arrival& arrival) {
    for (std::uint32_t depth = 0; depth <= network_.size();) {
        Step& step = steps_[network_.port_index(arrival.at)];
        if (step.known && !arrival.envelope.marked && step.way == arrival.envelope.destination) {
            if (step.length == 0) {
                return std::nullopt; // The run has met itself.
            }
            run_.empty() ? joined_.push_back(&step) : close_run(step.end, &step);
            depth += step.length;
            arrival.at = step.end;
            continue;
        }

        const Decision decision = network_.decide(arrival);
        const PortSet ports = decision.ports();
        if (ports.empty() || ports != PortSet{*ports.begin()} || decision.flooded) {
            return std::nullopt;
        }
        const End from{arrival.at.node, *ports.begin()};
        const Envelope envelope = decision.envelope_on(from.port);
        if (!network_.passes(from)) {
            return delivers(arrival.frame, from, envelope) ? std::optional{depth} : std::nullopt;
        }

        const auto& [peer, link] = network_.port(from);
        if (decision.any_source && !step.known && envelope == arrival.envelope) {
            step = {.known = true, .way = envelope.destination, .link = static_cast<std::uint32_t>(link)};
            if (run_.empty()) {
                joined_.push_back(&step);
            }
            run_.push_back(&step);
        } else {
            close_run(arrival.at, nullptr);
            crossed_.push_back(link);
        }
        arrival.at = *peer;
        arrival.envelope = envelope;
        ++depth;
    }
    return std::nullopt;
}

bool Shortcuts::delivers(const Frame& frame, End from, Envelope envelope) const {
    return from == network_.host_port(frame.destination) && !envelope;
}

/// The new steps lead to `end`, by way of the run `rest` if there is one.
void Shortcuts::close_run(End end, Step* rest) {
    for (; !run_.empty(); run_.pop_back()) {
        Step& step = *run_.back();
        step.next = rest;
        step.length = rest != nullptr ? rest->length + 1 : 1;
        step.end = end;
        rest = known_.emplace_back(&step);
    }
}

void Shortcuts::finish(std::vector<std::uint64_t>& link_load) {
    for (; !known_.empty(); known_.pop_back()) {
        Step& step = *known_.back();
        link_load[step.link] += step.frames;
        if (step.next != nullptr) {
            step.next->frames += step.frames;
        }
        step.known = false;
    }
    for (const std::size_t link : crossed_) {
        ++link_load[link];
    }
    crossed_.clear();
}

} // namespace meshtree::sim
