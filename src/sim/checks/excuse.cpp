#include "sim/checks/excuse.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "common/duration.hpp"

namespace meshtree::sim {
namespace {

using Json = nlohmann::ordered_json;

struct Names {
    const char* key;
    const char* in_transcript;
    const char* in_report;
};

/// By kind.
constexpr std::array names{
    Names{"permitted_loops", "LOOP", "Passing loops of known cause"},
    Names{"repeats", "REPEAT", "Frames that reached a host again"},
    Names{"recrossings", "RECROSSING", "Frames that crossed a link again"},
    Names{"limits", "LIMIT", "Settled past a limit of the standard"},
    Names{"stale_addresses", "STALE ADDRESS", "Settled with an address that is wrong until its host speaks"},
};

} // namespace

Counts count_by_cause(std::span<const Excuse> excuses, Excuse::Kind kind) {
    Counts counts;
    for (const Excuse& excuse : excuses) {
        if (excuse.kind == kind) {
            ++counts[std::string{excuse.cause}];
        }
    }
    return counts;
}

Json count_by_kind(std::span<const Excuse> excuses) {
    Json counts;
    for (std::size_t kind = 0; kind < names.size(); ++kind) {
        counts[names[kind].key] = count_by_cause(excuses, static_cast<Excuse::Kind>(kind));
    }
    return counts;
}

void add_excuses(Json& totals, const Json& more) {
    for (const Names& kind : names) {
        Counts sums = totals.value(kind.key, Counts{});
        for (const auto& [cause, count] : more.at(kind.key).get<Counts>()) {
            sums[cause] += count;
        }
        totals[kind.key] = sums;
    }
}

std::string excuse_counts_text(const Json& counts, char separator) {
    std::string text;
    for (const Names& kind : names) {
        if (!counts.at(kind.key).empty()) {
            text += fmt::format("{}{}: {}.", separator, kind.in_report, counts_text(counts[kind.key]));
        }
    }
    return text;
}

std::string scope_text(const Excuse& excuse) {
    const std::string since = format_duration(excuse.since.time_since_epoch());
    const std::string places = fmt::format("on {}", fmt::join(excuse.places, " and "));
    if (excuse.until == never) {
        return fmt::format("{} from {}", places, since);
    }
    return fmt::format("{} from {} for {}", places, since, format_duration(excuse.until - excuse.since));
}

std::string excuses_text(std::span<const Excuse> excuses) {
    std::map<std::pair<Excuse::Kind, std::string_view>, std::pair<Excuse, std::size_t>> groups;
    for (const Excuse& excuse : excuses) {
        auto& [all, count] = groups.try_emplace({excuse.kind, excuse.cause}, excuse, 0).first->second;
        all.places.insert(excuse.places.begin(), excuse.places.end());
        all.since = std::min(all.since, excuse.since);
        all.until = std::max(all.until, excuse.until);
        ++count;
    }
    std::string text;
    for (const auto& [key, group] : groups) {
        const auto& [all, count] = group;
        text +=
            fmt::format("KNOWN {}: {}, {}{}\n", names.at(static_cast<std::size_t>(all.kind)).in_transcript,
                        all.cause, count > 1 ? fmt::format("{} times ", count) : "", scope_text(all));
    }
    return text;
}

} // namespace meshtree::sim
