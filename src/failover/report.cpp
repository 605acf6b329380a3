#include "failover/report.hpp"

#include <algorithm>
#include <map>

#include <nlohmann/json.hpp>
#include <unistd.h>

#include "common/json_text.hpp"
#include "common/table.hpp"
#include "common/version.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;
using Cells = std::vector<std::string>;

json microseconds(Duration duration) {
    return duration == Duration::max() ? json() : json(duration / 1us);
}

template <typename Number>
json or_null(std::optional<Number> value) {
    return value ? json(*value) : json();
}

/// The keys that a trial and a summary have in common.
template <typename Row>
json describe(const Row& row, const Outage& frames) {
    const auto part = [&](Duration Split::* which) {
        return row.split ? microseconds(*row.split.*which) : json();
    };
    return {{"protocol", row.series.protocol},
            {"fault", row.series.fault},
            {"phase", name_of(row.series.phase)},
            {"traffic", name_of(row.series.traffic)},
            {"sent", frames.sent},
            {"lost", frames.lost},
            {"duplicates", frames.duplicates},
            {"reordered", frames.reordered},
            {"most_copies", frames.most_copies},
            {"probe_overflows", frames.overflows},
            {"longest_delay_us", microseconds(frames.delay)},
            {"longest_stall_us", microseconds(frames.stall)},
            {"detection_us", part(&Split::detection)},
            {"protocol_us", part(&Split::protocol)},
            {"publishing_us", part(&Split::publishing)},
            {"neighbours_lost", or_null(row.neighbours_lost)},
            {"suspicions", or_null(row.suspicions)},
            {"views_published", or_null(row.views)}};
}

json timeline(const Trial& trial) {
    json events = json::array();
    for (const auto& [time, where, name] : trial.events) {
        events.push_back({{"after_us", microseconds(time - trial.outage.longest.begin)},
                          {"switch", where},
                          {"event", name}});
    }
    return events;
}

Cells row_of(const Series& series, const Cells& rest) {
    Cells cells{series.fault, std::string{name_of(series.phase)}, std::string{name_of(series.traffic)},
                series.protocol};
    cells.insert(cells.end(), rest.begin(), rest.end());
    return cells;
}

std::string outage_table(const std::vector<Summary>& summaries) {
    using std::to_string;
    Table table{{"FAULT", "PHASE", "TRAFFIC", "PROTOCOL", "TRIALS", "NEVER", "MEDIAN", "P99", "WORST",
                 "RESOLUTION", "LOST", "DUPLICATES", "REORDERED", "GAP", "WORST-GAP"}};
    for (const Summary& each : summaries) {
        table.add_row(row_of(
            each.series, {to_string(each.trials.size()), to_string(each.unrecovered), rounded(each.median),
                          rounded(each.percentile_99), rounded(each.worst), rounded(each.resolution),
                          to_string(each.total.lost), to_string(each.total.duplicates),
                          to_string(each.total.reordered), rounded(each.gap), rounded(each.worst_gap)}));
    }
    return table.text();
}

std::string events_table(const std::vector<Summary>& summaries) {
    Table table{{"FAULT", "PHASE", "TRAFFIC", "PROTOCOL", "DETECTION", "IN-PROTOCOL", "PUBLISHING",
                 "NEIGHBOURS-LOST", "VIEWS", "SUSPICIONS"}};
    bool any = false;
    for (const Summary& each : summaries) {
        const auto part = [&](Duration Split::* which) {
            return each.split ? rounded(*each.split.*which) : "-";
        };
        if (each.views && each.series.phase == Phase::fault) {
            table.add_row(
                row_of(each.series, {part(&Split::detection), part(&Split::protocol),
                                     part(&Split::publishing), std::to_string(*each.neighbours_lost),
                                     std::to_string(*each.views), std::to_string(*each.suspicions)}));
            any = true;
        }
    }
    return any ? "\nFrom the switches' event logs:\n" + table.text() : "";
}

std::string comparison_table(const Results& results, const std::vector<Summary>& summaries) {
    Cells headings{"PROTOCOL", "CONVERGENCE"};
    std::map<std::pair<std::string, std::string>, Duration> medians; // By heading and protocol.
    for (const Summary& each : summaries) {
        std::string heading = fmt::format("{}-{}", each.series.fault, name_of(each.series.traffic));
        std::ranges::transform(heading, heading.begin(), [](unsigned char c) { return std::toupper(c); });
        if (each.series.phase == Phase::fault) {
            medians[{heading, each.series.protocol}] = each.median;
            headings.insert(headings.end(), headings.back() == heading ? 0 : 1, heading);
        }
    }
    const Cells faults{headings.begin() + 2, headings.end()};
    headings.insert(headings.end(), {"STRETCH", "LINKS-USED", "MESSAGES/S", "TABLE"});
    Table table{headings};
    for (const Profile& profile : results.profiles) {
        Cells cells{profile.protocol, profile.convergence ? rounded(*profile.convergence) : "-"};
        for (const std::string& fault : faults) {
            const auto median = medians.find({fault, profile.protocol});
            cells.push_back(median != medians.end() ? rounded(median->second) : "-");
        }
        cells.insert(cells.end(),
                     {profile.stretch ? fmt::format("{:.3f}", *profile.stretch) : "-",
                      std::to_string(profile.links_used),
                      profile.messages_a_second ? fmt::format("{:.0f}", *profile.messages_a_second) : "-",
                      profile.table_entries ? std::to_string(*profile.table_entries) : "-"});
        table.add_row(cells);
    }
    return results.profiles.empty() ? "" : "\nCompared, with each fault's median outage:\n" + table.text();
}

std::string remarks(const Results& results, const std::vector<Summary>& summaries) {
    std::string text;
    const auto remark = [&](const Series& series, const std::string& words) {
        text += fmt::format("{}, {} {}, {}: {}.\n", series.protocol, series.fault, name_of(series.phase),
                            name_of(series.traffic), words);
    };
    for (const Summary& each : summaries) {
        if (each.unconverged > 0) {
            remark(each.series, fmt::format("in {} trials frames passed but the switches did not converge",
                                            each.unconverged));
        }
        if (each.total.overflows > 0) {
            remark(each.series,
                   fmt::format("the probe itself had no room for {} frames", each.total.overflows));
        }
    }
    for (const Skipped& skipped : results.skipped) {
        remark(skipped.series, fmt::format("{} was left out: {}", skipped.target, skipped.reason));
    }
    return text.empty() ? "" : '\n' + text;
}

} // namespace

std::string rounded(Duration duration) {
    if (duration == Duration::max() || duration == 0s) {
        return duration == 0s ? "0" : "never";
    }
    if (duration < 999'500ns) {
        return fmt::format("{:.0f}us", duration / 1.0us);
    }
    const bool in_seconds = duration >= 999'500us;
    const long double value = in_seconds ? duration / 1.0s : duration / 1.0ms;
    return fmt::format("{:.{}f}{}", value,
                       value < 9.995   ? 2
                       : value < 99.95 ? 1
                                       : 0,
                       in_seconds ? "s" : "ms");
}

std::string as_tables(const Results& results) {
    const std::vector<Summary> summaries = summarise(results.trials);
    return fmt::format("Outages on {}, at {} frames a second each way:\n{}{}{}{}", results.subject,
                       results.rate, summaries.empty() ? "None.\n" : outage_table(summaries),
                       events_table(summaries), comparison_table(results, summaries),
                       remarks(results, summaries));
}

std::string as_json(const Results& results) {
    json all{{"version", version()},     {"subject", results.subject}, {"rate", results.rate},
             {"summary", json::array()}, {"trials", json::array()},    {"skipped", json::array()}};
    for (const Summary& each : summarise(results.trials)) {
        all["summary"]
            .emplace_back(describe(each, each.total))
            .update({
                {"trials", each.trials.size()},
                {"unrecovered", each.unrecovered},
                {"unconverged", each.unconverged},
                {"median_us", microseconds(each.median)},
                {"p99_us", microseconds(each.percentile_99)},
                {"median_gap_us", microseconds(each.gap)},
                {"worst_gap_us", microseconds(each.worst_gap)},
                {"worst_us", microseconds(each.worst)},
                {"resolution_us", microseconds(each.resolution)},
                {"worst_resolution_us", microseconds(each.worst_resolution)},
            });
    }
    for (const Trial& trial : results.trials) {
        all["trials"]
            .emplace_back(describe(trial, trial.outage))
            .update({
                {"target", trial.target},
                {"hosts", trial.hosts},
                {"events", timeline(trial)},
                {"recovered", trial.recovered},
                {"converged", trial.converged},
                {"gap_us", microseconds(trial.gap())},
                {"outage_us", microseconds(trial.length())},
                {"resolution_us", microseconds(trial.outage.resolution)},
            });
    }
    for (const auto& [series, target, reason] : results.skipped) {
        all["skipped"].push_back({{"protocol", series.protocol},
                                  {"fault", series.fault},
                                  {"traffic", name_of(series.traffic)},
                                  {"target", target},
                                  {"reason", reason}});
    }
    all["profiles"] = json::array();
    for (const Profile& profile : results.profiles) {
        all["profiles"].push_back(
            {{"protocol", profile.protocol},
             {"convergence_us", microseconds(profile.convergence.value_or(Duration::max()))},
             {"stretch", or_null(profile.stretch)},
             {"links_used", profile.links_used},
             {"messages_per_second", or_null(profile.messages_a_second)},
             {"table_entries", or_null(profile.table_entries)}});
    }
    return json_text(all, 2) + '\n';
}

void show_progress(const Trial& trial) {
    if (isatty(STDERR_FILENO) == 1) {
        const Series& series = trial.series;
        fmt::print(stderr, "{} {} {}, {}, {} {}-{}: {}, {} lost, longest gap {}\n", series.protocol,
                   series.fault, name_of(series.phase), trial.target, name_of(series.traffic), trial.hosts[0],
                   trial.hosts[1], rounded(trial.length()), trial.outage.lost, rounded(trial.gap()));
    }
}

} // namespace meshtree::failover
