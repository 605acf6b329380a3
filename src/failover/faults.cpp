#include "failover/faults.hpp"

#include <thread>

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

} // namespace

std::vector<Target> targets_of(Fault fault, const topology::Topology& topology) {
    if (fault == Fault::overload) {
        return {Target{}};
    }
    if (fault == Fault::root) {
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
    case Fault::overload:
        break;
    }
}

void repair(const lab::Lab& lab, Fault fault, Target target) {
    if (target.kind == Target::Kind::link) {
        lab.cut(target.index, Cut::none);
    } else {
        lab.act(target.index, fault == Fault::freeze ? Action::thaw : Action::restart);
    }
}

} // namespace meshtree::failover
