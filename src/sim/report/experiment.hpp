// `meshtree sim TOPOLOGY`: start every switch at once, let the mesh settle, and then fail each link or
// switch.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "sim/checks/simulation.hpp"
#include "sim/report/milestones.hpp"

namespace meshtree::sim {

struct FailurePlan {
    bool links = false;
    bool switches = false;
    bool silent = false;    ///< The carrier stays up.
    std::size_t sample = 0; ///< Try only so many of each kind, the root's failure among them. 0 for all.
    std::size_t part = 0;   ///< Which share of them to try, from 0.
    std::size_t parts = 1;
    unsigned jobs = 1;
};

class Experiment {
public:
    Experiment(topology::Topology topology, Parameters parameters);

    /// The report that docs/simulator.md describes. Its `fault` is null if all was well.
    nlohmann::ordered_json run(const FailurePlan& plan);

    /// As it was before any failure.
    Simulation& simulation() { return simulation_; }
    const Audit& first_audit() const { return first_audit_; }

private:
    struct Failure {
        bool of_link;
        std::size_t index;
    };

    nlohmann::ordered_json start();
    std::vector<Failure> choose_failures(const FailurePlan& plan) const;
    nlohmann::ordered_json try_in_turn(std::span<const Failure> failures, bool silent);
    nlohmann::ordered_json try_failure(Failure failure, bool silent);
    std::string repair(Failure failure);

    Simulation simulation_;
    Audit first_audit_;
    Milestones milestones_{simulation_.network()};
};

} // namespace meshtree::sim
