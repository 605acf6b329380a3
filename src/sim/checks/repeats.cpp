#include "sim/checks/repeats.hpp"

#include <algorithm>

#include "sim/engine/names.hpp"

namespace meshtree::sim {
namespace {

/// Longer than a control core holds a frame, even in a hold.
constexpr Duration longest_hold = std::chrono::seconds{2};

} // namespace

Repeats::Repeats(Checker& checker)
    : checker_{checker}, network_{checker.network()}, nodes_(network_.size()) {}

void Repeats::on_turn(const Turn& turn) {
    Node& node = nodes_[turn.node];
    node.view_changed_at = turn.effects.view_changed ? network_.now() : node.view_changed_at;
    node.hosts_changed_at = turn.effects.hosts.empty() ? node.hosts_changed_at : network_.now();
    note_ports(turn.node);
}

void Repeats::on_fault() {
    for (NodeIndex node = 0; node < network_.size(); ++node) {
        note_ports(node);
    }
}

void Repeats::note_ports(NodeIndex node) {
    const PortSet up = network_.running(node) ? network_.ports_up(node) : PortSet{};
    if (std::exchange(nodes_[node].up, up) != up) {
        nodes_[node].view_changed_at = network_.now();
    }
}

bool Repeats::on_hop(const Frame& frame, const Hop& hop) {
    Trail& trail = trails_[frame.serial];
    trail.crossed.resize(2 * network_.port_count());
    trail.steps.resize(hop.number);
    trail.steps.push_back({hop, network_.now(), network_.passes(hop.from)});
    if (const auto& port = network_.port(hop.from);
        !trail.on_known_loop && port.peer && checker_.closes_known_loop(port.index)) {
        trail.on_known_loop = trail.steps.back();
    }
    auto crossed = trail.crossed[2 * network_.port_index(hop.from) + (hop.envelope ? 1 : 0)];
    const bool again = crossed;
    crossed = true;
    return !again || judge(frame, trail);
}

void Repeats::on_frame_ended(const Frame& frame) {
    if (network_.traffic().was_held(frame)) {
        held_.emplace_back(network_.now() + longest_hold, frame.serial);
    } else {
        trails_.erase(frame.serial);
    }
    for (; !held_.empty() && held_.front().first < network_.now(); held_.pop_front()) {
        trails_.erase(held_.front().second);
    }
}

/// The last step of the trail is a repeat. Returns whether the frame may go on.
bool Repeats::judge(const Frame& frame, Trail& trail) {
    const std::vector<Step> ways = ways_apart(trail);
    const End at = trail.steps.back().hop.from;
    const bool to_host = !network_.port(at).peer;
    Excuse excuse{.kind = to_host ? Excuse::Kind::repeat : Excuse::Kind::recrossing,
                  .cause = "host table change",
                  .since = network_.now(),
                  .until = network_.now()};
    for (const Step& step : ways) {
        const End from = step.hop.from;
        if (const auto& port = network_.port(from); port.peer && checker_.closes_known_loop(port.index)) {
            excuse_as_known_loop(step);
            return false;
        }
        // A control core may have held the frame since it arrived.
        const Instant since = step.hop.previous != 0 ? trail.steps[step.hop.previous].at : step.at;
        const bool broken = step.passed && !network_.passes(from);
        const bool moved = broken || nodes_[from.node].view_changed_at >= since;
        const bool learned = !to_host && nodes_[from.node].hosts_changed_at >= since;
        if (broken || ((moved || learned) && !still_stands(frame, trail, step))) {
            excuse.cause = moved ? "tree change" : excuse.cause;
            excuse.places.insert(port_name(network_, from));
            excuse.since = std::min(excuse.since, since);
        }
    }
    if (!excuse.places.empty() && ++trail.repeats <= trail.crossed.size()) {
        checker_.excuse(std::move(excuse));
        return true;
    }
    // The two ways are a cycle of their own, even while a broken link keeps floods from going round it.
    const auto with_cause = std::ranges::find_if(ways, [this](const Step& step) {
        const auto& port = network_.port(step.hop.from);
        return port.peer && !checker_.loop_cause_on(port.index).empty();
    });
    if (with_cause != ways.end()) {
        excuse_as_known_loop(*with_cause);
    } else if (!excuse.places.empty() && trail.on_known_loop) {
        excuse_as_known_loop(*trail.on_known_loop);
    } else {
        checker_.report(fmt::format("a frame from {} left port {} of {} again",
                                    network_.host_name(frame.source), port_number(at.port),
                                    network_.name(at.node)));
    }
    return false;
}

void Repeats::excuse_as_known_loop(const Step& step) {
    checker_.excuse({Excuse::Kind::recrossing,
                     "known loop",
                     {port_name(network_, step.hop.from)},
                     step.at,
                     network_.now()});
}

/// The last step, the one that it repeats, and those that led to either but not to both.
std::vector<Repeats::Step> Repeats::ways_apart(const Trail& trail) {
    const Hop& last = trail.steps.back().hop;
    const auto earlier = std::find_if(trail.steps.rbegin() + 1, trail.steps.rend(), [&](const Step& step) {
        return step.hop.number != 0 && step.hop.from == last.from && !step.hop.envelope == !last.envelope;
    });
    std::vector<Step> ways{*earlier};
    for (std::uint32_t one = last.number, other = earlier->hop.number; one != other;) {
        std::uint32_t& later = one > other ? one : other;
        ways.push_back(trail.steps[later]);
        later = ways.back().hop.previous;
    }
    return ways;
}

bool Repeats::still_stands(const Frame& frame, const Trail& trail, const Step& step) const {
    const Hop& hop = step.hop;
    if (!network_.running(hop.from.node)) {
        return false;
    }
    const Decision decision =
        network_.decide({{hop.from.node, hop.ingress}, frame, trail.steps[hop.previous].hop.envelope});
    return decision.ports().contains(hop.from.port) && decision.envelope_on(hop.from.port) == hop.envelope;
}

} // namespace meshtree::sim
