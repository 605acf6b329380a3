// Trials, and what they come to. A trial that never recovered ranks above all others, so it can be the worst
// or the median and is never left out of either.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "failover/events.hpp"
#include "failover/outage.hpp"

namespace meshtree::failover {

enum class Phase : std::uint8_t { fault, repair };

constexpr std::string_view name_of(Phase phase) {
    return phase == Phase::fault ? "fault" : "repair";
}

/// What trials must share to be summed up together.
struct Series {
    std::string fault;
    Phase phase{};
    Traffic traffic{};
    std::string protocol;

    bool operator==(const Series&) const = default;
};

struct Trial {
    Series series;
    std::string target;
    std::array<std::string, 2> hosts;
    bool recovered = false; ///< The traffic flowed again, with nothing lost and nothing twice.
    bool converged = false; ///< And the switches agreed on what works.
    Outage outage;
    // From meshtreed's event logs.
    std::vector<Event> events; ///< Up to the end of the longest break.
    std::optional<Split> split;
    std::optional<std::uint64_t> neighbours_lost;
    std::optional<std::uint64_t> suspicions;
    std::optional<std::uint64_t> views;

    /// Duration::max() if it never recovered.
    Duration length() const { return recovered ? outage.length : Duration::max(); }
    Duration gap() const { return recovered ? outage.gap : Duration::max(); }
};

struct Skipped {
    Series series;
    std::string target;
    std::string reason;

    bool operator==(const Skipped&) const = default;
};

/// A protocol's figures while nothing fails. A peer tells only what can be seen on the cables.
struct Profile {
    std::string protocol;
    std::optional<Duration> convergence;
    std::optional<double> stretch;           ///< Hops taken over shortest hops, summed over pairs of hosts.
    std::size_t links_used = 0;              ///< By unicast between those pairs.
    std::optional<double> messages_a_second; ///< Of all switches together.
    std::optional<std::uint64_t> table_entries; ///< In the fullest host table.
};

struct Results {
    std::string subject; ///< The topology, or the two interfaces.
    std::uint32_t rate = 10'000;
    std::vector<Trial> trials;
    std::vector<Skipped> skipped;
    std::vector<Profile> profiles; ///< If protocols are compared. The first is the reference: shortest paths.
};

struct Summary {
    Series series;
    std::vector<const Trial*> trials;
    Duration median{};
    Duration percentile_99{};
    Duration worst{};
    Duration gap{}; ///< The median of the trials' longest.
    Duration worst_gap{};
    Duration resolution{}; ///< The median.
    Duration worst_resolution{};
    std::optional<Split> split; ///< The median of each part, over the trials that have one.
    Outage total;               ///< The sums of the counts, and the greatest delay, stall and most_copies.
    std::size_t unrecovered = 0;
    std::size_t unconverged = 0; ///< Of those that recovered.
    std::optional<std::uint64_t> neighbours_lost;
    std::optional<std::uint64_t> suspicions;
    std::optional<std::uint64_t> views;
};

/// The value that `percent` of them lie below, or the greatest: always one that was measured.
Duration percentile(std::vector<Duration> values, unsigned percent);

/// Series that differ only in the protocol come next to each other.
std::vector<Summary> summarise(const std::vector<Trial>& trials);

} // namespace meshtree::failover
