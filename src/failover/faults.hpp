// What can go wrong, where, and how it is put right.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "failover/aim.hpp"
#include "lab/lab.hpp"

namespace meshtree::failover {

enum class Fault : std::uint8_t {
    carrier,
    silent,
    one_way,
    flap,
    kill,
    freeze,
    root,
    overload,
    churn,
    cost,
    priority,
    none
};

inline constexpr std::array<std::string_view, 12> fault_names{"carrier", "silent", "one-way",  "flap",
                                                              "kill",    "freeze", "root",     "overload",
                                                              "churn",   "cost",   "priority", "none"};

constexpr std::string_view name_of(Fault fault) {
    return fault_names.at(static_cast<std::size_t>(fault));
}

/// It is a command to meshtreed, which no peer takes.
constexpr bool is_planned(Fault fault) {
    return fault == Fault::cost || fault == Fault::priority;
}

/// Everything that the fault can strike. The root has a fault of its own, and is left out of the others.
std::vector<Target> targets_of(Fault fault, const topology::Topology& topology);

/// "link 3 (2-4)" or "switch 2".
std::string describe(Target target, const topology::Topology& topology);

/// Not for an overload. A one-way link loses the frames from its end a if `from_a`.
void inject(const lab::Lab& lab, Fault fault, Target target, bool from_a);
void repair(const lab::Lab& lab, Fault fault, Target target);

} // namespace meshtree::failover
