// One look at every switch of a lab, held against what the lab knows of its own cables and processes.
#pragma once

#include <string>
#include <vector>

#include <nlohmann/json.hpp>

#include "lab/lab.hpp"

namespace meshtree::lab {

struct Survey {
    /// What `meshtree show` prints; null for a switch that gave no answer.
    struct Answers {
        nlohmann::json bridge;
        nlohmann::json ports;
    };

    explicit Survey(const Lab& lab);

    /// The first thing that shows that the lab has not converged; empty if it has.
    std::string obstacle() const;

    /// Equal for two surveys between which no switch changed its place in the tree.
    nlohmann::json fingerprint() const;

    const Layout& layout;
    Status status;
    std::vector<Answers> switches;
};

/// Null if the switch gives no answer in a short time.
nlohmann::json ask_switch(const Lab& lab, std::size_t node, std::string_view subject);

} // namespace meshtree::lab
