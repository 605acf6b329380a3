#include "failover/faults.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <thread>

#include <nlohmann/json.hpp>

#include "common/management.hpp"

namespace meshtree::failover {
namespace {

using lab::Action;
using lab::Cut;

/// The link is lost this often, and stays down the last time. It is up for long enough to be used again.
constexpr int flaps = 5;
constexpr std::chrono::milliseconds flap_half_period{50};

void flap(const lab::Lab& lab, std::size_t link) {
    for (int change = 0; change < 2 * (flaps - 1); ++change) {
        lab.cut(link, change % 2 == 0 ? Cut::carrier : Cut::none);
        std::this_thread::sleep_for(flap_half_period);
    }
    lab.cut(link, Cut::carrier);
}

void churn(const lab::Lab& lab) {
    constexpr int rounds = 12;
    constexpr std::size_t links_at_once = 3;
    constexpr std::chrono::microseconds half_period{4'000'000 / (2 * rounds)};
    std::vector<std::size_t> links(lab.layout().wiring.links.size());
    std::iota(links.begin(), links.end(), 0);
    std::mt19937 random{std::random_device{}()};
    auto due = std::chrono::steady_clock::now();
    for (int round = 0; round < rounds; ++round) {
        std::ranges::shuffle(links, random);
        for (const Cut cut : {Cut::carrier, Cut::none}) {
            for (const std::size_t link : std::span{links}.first(std::min(links_at_once, links.size()))) {
                lab.cut(link, cut);
            }
            std::this_thread::sleep_until(due += half_period);
        }
    }
}

void set_cost(const lab::Lab& lab, std::size_t link, std::string_view cost) {
    const auto [a, b] = lab.layout().wiring.links[link];
    for (const topology::End end : {a, b}) {
        const nlohmann::json arguments{{"ports", {std::to_string(port_number(end.port))}},
                                       {"settings", {fmt::format("cost={}", cost)}}};
        DaemonCall{lab.socket(end.node), "set-port", arguments}.result();
    }
}

void set_priority(const lab::Lab& lab, std::size_t node, unsigned priority) {
    DaemonCall{lab.socket(node), "set", {{"settings", {fmt::format("priority={}", priority)}}}}.result();
}

} // namespace

std::vector<Target> targets_of(Fault fault, const topology::Topology& topology) {
    if (fault == Fault::overload || fault == Fault::churn || fault == Fault::none) {
        return {Target{}};
    }
    if (fault == Fault::root || fault == Fault::priority) {
        return {{Target::Kind::node, 0}};
    }
    const bool of_switch = fault == Fault::kill || fault == Fault::freeze;
    std::vector<Target> targets;
    for (std::size_t at = of_switch ? 1 : 0;
         at < (of_switch ? topology.switches.size() : topology.links.size()); ++at) {
        targets.push_back({of_switch ? Target::Kind::node : Target::Kind::link, at});
    }
    return targets;
}

std::string describe(Target target, const topology::Topology& topology) {
    if (target.kind == Target::Kind::link) {
        const topology::Link& link = topology.links[target.index];
        return fmt::format("link {} ({}-{})", target.index + 1, topology.switches[link.a],
                           topology.switches[link.b]);
    }
    return target.kind == Target::Kind::node ? "switch " + topology.switches[target.index] : "the network";
}

void inject(const lab::Lab& lab, Fault fault, Target target, bool from_a) {
    switch (fault) {
    case Fault::carrier:
        return lab.cut(target.index, Cut::carrier);
    case Fault::silent:
        return lab.cut(target.index, Cut::silent);
    case Fault::one_way:
        return lab.cut(target.index, from_a ? Cut::a_to_b : Cut::b_to_a);
    case Fault::flap:
        return flap(lab, target.index);
    case Fault::kill:
    case Fault::root:
        return lab.act(target.index, Action::kill);
    case Fault::freeze:
        return lab.act(target.index, Action::freeze);
    case Fault::churn:
        return churn(lab);
    case Fault::cost:
        return set_cost(lab, target.index, "2000000");
    case Fault::priority:
        return set_priority(lab, target.index, 61440);
    case Fault::overload:
    case Fault::none:
        break;
    }
}

void repair(const lab::Lab& lab, Fault fault, Target target) {
    if (fault == Fault::cost) {
        set_cost(lab, target.index, "default");
    } else if (fault == Fault::priority) {
        set_priority(lab, target.index, lab.layout().wiring.switches[target.index].priority);
    } else if (target.kind == Target::Kind::link) {
        lab.cut(target.index, Cut::none);
    } else {
        lab.act(target.index, fault == Fault::freeze ? Action::thaw : Action::restart);
    }
}

} // namespace meshtree::failover
