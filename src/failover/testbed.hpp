// One lab with a probe in it, and the steps of a trial.
#pragma once

#include <map>
#include <optional>

#include "failover/faults.hpp"
#include "failover/path.hpp"
#include "failover/probe.hpp"
#include "failover/results.hpp"

namespace meshtree::failover {

struct TrialSettings {
    Duration interval{};
    Duration timeout{};
    Duration duration{}; ///< Of an overload, or of a trial with no fault.
    std::size_t learned_hosts = 0;
};

class Testbed {
public:
    /// Returns when the lab has converged.
    Testbed(lab::Plan plan, const TrialSettings& settings);

    const lab::Lab& lab() const { return lab_; }

    /// Starts the probe between the first of the pairs whose traffic crosses the target. Returns the kinds of
    /// traffic that do; none if there is no such pair.
    std::vector<Traffic> aim(Target target, std::span<const Traffic> kinds, std::span<const Pair> pairs);

    /// After aim(). Injects the fault and repairs it, and adds a trial for each phase and each of the kinds.
    void strike(Fault fault, Target target, std::span<const Traffic> kinds, std::vector<Trial>& trials);

    /// False if the last trial's marks could show in one on this target.
    bool fit_for(Target target) const;

private:
    /// Watches from `action` until the traffic and the lab have calmed down. The trial lacks its outage.
    Trial observe(const std::function<void()>& action, Period& acted);
    bool converge() const;
    std::vector<std::size_t> links_of(Target target) const;
    bool runs_meshtreed() const;

    TrialSettings settings_;
    lab::Lab lab_;
    std::map<std::size_t, Tap> taps_; ///< By switch.
    std::optional<Probe> probe_;
    std::optional<Path> path_;
    Pair pair_{};
    std::uint64_t probes_ = 0;
    std::vector<int> losses_; ///< By link.
    bool spoilt_ = false;
};

} // namespace meshtree::failover
