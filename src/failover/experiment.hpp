// A whole measurement: each protocol, each fault and each kind of traffic, trial after trial.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "failover/testbed.hpp"

namespace meshtree::failover {

struct Experiment {
    lab::Plan plan; ///< Its protocol is each of `protocols` in turn, and its flags are for meshtreed alone.
    std::vector<std::string> protocols;
    std::vector<Fault> faults;
    std::vector<std::vector<Traffic>> mixes; ///< The kinds in one are sent at the same time.
    TrialSettings trial;                     ///< With no timeout, each protocol has one that suits it.
    std::size_t trials = 10;
    std::size_t peer_trials = 0; ///< For Open vSwitch and the Linux bridge, if not 0.
    bool each = false;           ///< That many trials on every target, and not in all.
    std::vector<Target> only;    ///< For the faults that strike targets of their kind.
    std::optional<Pair> between;
};

/// Adds to `results` as it goes, so that they are there if it throws.
void conduct(const Experiment& experiment, Results& results);

} // namespace meshtree::failover
