#include "failover/experiment.hpp"

#include <algorithm>
#include <map>

#include "failover/profile.hpp"
#include "failover/report.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;

/// Longer than the protocol's timers can take.
Duration usual_timeout(const std::string& protocol) {
    const lab::Kind& kind = lab::kind_of(protocol);
    if (kind.make == lab::Make::linux_bridge) {
        return kind.short_timers ? 30s : 90s;
    }
    return kind.traits.meshed ? 10s : 30s;
}

/// All the trials of one protocol.
class Campaign {
public:
    Campaign(const Experiment& experiment, const std::string& protocol, Results& results)
        : experiment_{experiment}, plan_{experiment.plan}, settings_{experiment.trial},
          trials_{experiment.trials}, results_{results} {
        plan_.protocol = protocol;
        if (settings_.timeout == 0s) {
            settings_.timeout = usual_timeout(protocol);
        }
        if (lab::kind_of(protocol).make != lab::Make::meshtree) {
            plan_.daemon_flags.clear();
            trials_ = experiment.peer_trials > 0 ? experiment.peer_trials : trials_;
        }
    }

    /// Before any trial.
    Profile profile() { return take_profile(testbed_.emplace(plan_, settings_).lab()); }

    /// Takes the targets in turn, and drops those that the traffic does not cross.
    void run(Fault fault, std::span<const Traffic> kinds) {
        if (fault == Fault::freeze && lab::kind_of(plan_.protocol).make == lab::Make::linux_bridge) {
            return skip(fault, kinds, "every switch", "a Linux bridge cannot be frozen");
        }
        if (is_planned(fault) && lab::kind_of(plan_.protocol).make != lab::Make::meshtree) {
            return skip(fault, kinds, "every switch", "only meshtreed is reconfigured");
        }
        std::vector<Target> targets = choose_targets(fault);
        const std::size_t wanted = fault == Fault::overload ? 1 : trials_;
        // Kinds that are sent together may take different paths, so each has a count of its own.
        std::map<Traffic, std::size_t> done;
        std::vector<Traffic> due{kinds.begin(), kinds.end()};
        for (std::size_t round = 0; round < wanted * (experiment_.each ? 1 : kinds.size()); ++round) {
            for (auto target = targets.begin(); target != targets.end() && !due.empty();) {
                const std::vector<Traffic> struck = attempt(fault, *target, due);
                for (const Traffic traffic : struck) {
                    if (++done[traffic] == wanted && !experiment_.each) {
                        std::erase(due, traffic);
                    }
                }
                target = struck.empty() ? targets.erase(target) : target + 1;
            }
        }
    }

private:
    std::vector<Target> choose_targets(Fault fault) const {
        const std::vector<Target> all = targets_of(fault, plan_.topology);
        std::vector<Target> chosen;
        if (fault != Fault::root && fault != Fault::priority && !all.empty()) {
            std::ranges::copy_if(experiment_.only, std::back_inserter(chosen),
                                 [&](Target target) { return target.kind == all.front().kind; });
        }
        return chosen.empty() ? all : chosen;
    }

    std::vector<Pair> choose_pairs(Target target) const {
        if (!experiment_.between) {
            return suggest_pairs(plan_.topology, target);
        }
        const bool is_own_switch =
            target.kind == Target::Kind::node && std::ranges::count(*experiment_.between, target.index) > 0;
        return std::vector(is_own_switch ? 0 : 4, *experiment_.between);
    }

    /// Returns the kinds that have had a trial.
    std::vector<Traffic> attempt(Fault fault, Target target, std::span<const Traffic> kinds) {
        if (!testbed_ || !testbed_->fit_for(target)) {
            testbed_.emplace(plan_, settings_);
        }
        std::vector<Traffic> crossing = testbed_->aim(target, kinds, choose_pairs(target));
        std::vector<Traffic> others;
        std::ranges::set_difference(kinds, crossing, std::back_inserter(others));
        skip(fault, others, describe(target, plan_.topology), "not on the path");
        if (crossing.empty()) {
            return {};
        }
        const std::size_t before = results_.trials.size();
        testbed_->strike(fault, target, crossing, results_.trials);
        std::ranges::for_each(std::span{results_.trials}.subspan(before), show_progress);
        return crossing;
    }

    void skip(Fault fault, std::span<const Traffic> kinds, const std::string& target,
              const std::string& reason) {
        for (const Traffic traffic : kinds) {
            const Skipped skipped{
                {std::string{name_of(fault)}, Phase::fault, traffic, plan_.protocol}, target, reason};
            if (std::ranges::count(results_.skipped, skipped) == 0) {
                results_.skipped.push_back(skipped);
            }
        }
    }

    const Experiment& experiment_;
    lab::Plan plan_;
    TrialSettings settings_;
    std::size_t trials_;
    Results& results_;
    std::optional<Testbed> testbed_;
};

} // namespace

void conduct(const Experiment& experiment, Results& results) {
    const bool compares = experiment.protocols.size() > 1;
    if (compares) {
        results.profiles.push_back(shortest_paths(experiment.plan.topology));
    }
    for (const std::string& protocol : experiment.protocols) {
        Campaign campaign{experiment, protocol, results};
        if (compares) {
            results.profiles.push_back(campaign.profile());
        }
        for (const Fault fault : experiment.faults) {
            for (const std::vector<Traffic>& kinds : experiment.mixes) {
                campaign.run(fault, kinds);
            }
        }
    }
}

} // namespace meshtree::failover
