// Something that the checks found and let pass, because it has a known cause. docs/simulator.md lists them.
#pragma once

#include <set>
#include <span>
#include <string>

#include "sim/report/report.hpp"

namespace meshtree::sim {

struct Excuse {
    enum class Kind : std::uint8_t {
        loop,          ///< A passing one, which these links close.
        repeat,        ///< A frame reached a host again, as these links left its way.
        recrossing,    ///< The same for a frame that crossed a link again.
        limit,         ///< Hosts that only these links join are not served, though all has settled.
        stale_address, ///< Unicast goes astray until its host speaks.
    };

    Kind kind{};
    std::string_view cause;
    std::set<std::string> places; ///< Links by name, or a host that has moved.
    Instant since;
    Instant until = never;
};

Counts count_by_cause(std::span<const Excuse> excuses, Excuse::Kind kind);
/// The counts of each kind, under the keys that the reports have for them.
nlohmann::ordered_json count_by_kind(std::span<const Excuse> excuses);
/// Adds one such object's counts to another's.
void add_excuses(nlohmann::ordered_json& totals, const nlohmann::ordered_json& more);
/// A separator and a sentence for each kind that such an object has any of.
std::string excuse_counts_text(const nlohmann::ordered_json& counts, char separator);

/// As in "on A-B and C-D from 12s for 3ms".
std::string scope_text(const Excuse& excuse);
/// A line for each kind and cause.
std::string excuses_text(std::span<const Excuse> excuses);

} // namespace meshtree::sim
