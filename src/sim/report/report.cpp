#include "sim/report/report.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/duration.hpp"
#include "common/table.hpp"
#include "sim/checks/excuse.hpp"
#include "sim/engine/parameters.hpp"

namespace meshtree::sim {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array start_lines{
    Figure{"flooding_us", "Frames reach every switch"},
    Figure{"all_routes_us", "All routes"},
    Figure{"all_hosts_us", "All hosts known (MVSAT)"},
    Figure{"messages", "Messages, without Hellos"},
    Figure{"bytes", "Bytes in them"},
    Figure{"mean_hops", "Links on a path, mean"},
    Figure{"max_hops", "Links on a path, most"},
    Figure{"stretch", "Stretch"},
    Figure{"links_used", "Links that carry unicast"},
    Figure{"busiest_link_share", "Share of pairs on the busiest"},
    Figure{"flooded_pairs", "Pairs served by flooding"},
    Figure{"table_entries", "Table entries a switch"},
};

constexpr std::array resource_lines{
    Figure{"wall_us", "Time taken to simulate"},
    Figure{"bytes_per_switch", "Memory for each switch, bytes"},
};

constexpr std::array failure_lines{
    Figure{"failover_us", "Forwarding resumes"},
    Figure{"failover_messages", "Messages until then"},
    Figure{"reroute_us", "Routes are final"},
    Figure{"messages", "Messages in all"},
    Figure{"bytes", "Bytes in them"},
    Figure{"stretch", "Stretch afterwards"},
};

} // namespace

Json text_or_null(const std::string& text) {
    return text.empty() ? Json() : Json(text);
}

Json spread(const Json& trials, const char* key) {
    std::vector<Json> values;
    for (const Json& trial : trials) {
        if (!trial[key].is_null()) {
            values.push_back(trial[key]);
        }
    }
    std::sort(values.begin(), values.end());
    return values.empty() ? Json() : Json{{"median", values[values.size() / 2]}, {"worst", values.back()}};
}

std::string counts_text(const Counts& counts) {
    std::string text;
    for (const auto& [cause, count] : counts) {
        text += fmt::format("{}{} ({})", text.empty() ? "" : ", ", count, cause);
    }
    return text;
}

std::string verdict_text(const Json& report) {
    return fmt::format("Loops: {}. Undelivered pairs: {}.{}", report["loops"].dump(),
                       report["undelivered"].dump(), excuse_counts_text(report, ' '));
}

std::string figure_text(std::string_view key, const Json& value) {
    if (value.is_null()) {
        return "never";
    }
    if (key.ends_with("_us")) {
        return format_duration(Duration{std::llround(value.get<double>() * 1000)});
    }
    return value.is_number_float() ? fmt::format("{:.3f}", value.get<double>()) : value.dump();
}

std::string report_text(const Json& report) {
    std::string text =
        fmt::format("{}: {} switches, {} links, {} hosts; {}, simulated, seed {}\n\n",
                    report["topology"].get<std::string>(), report["switches"].dump(), report["links"].dump(),
                    report["hosts"].dump(), report["protocol"].get<std::string>(), report["seed"].dump());
    Table start;
    using Lines = std::span<const Figure>;
    for (const Lines lines :
         {Lines{start_lines}, find_protocol(report["protocol"]).figures, Lines{resource_lines}}) {
        for (const auto& [key, words] : lines) {
            if (const auto found = report.find(key); found != report.end()) {
                start.add_row({words, figure_text(key, *found)});
            }
        }
    }
    text += start.text();

    if (report.contains("failures")) {
        const Json& failures = report["failures"];
        Table table{{fmt::format("Over {} failures", failures["count"].dump()), "median", "worst"}};
        for (const auto& [key, words] : failure_lines) {
            if (const Json& spread = failures[key]; !spread.is_null()) {
                table.add_row({words, figure_text(key, spread["median"]), figure_text(key, spread["worst"])});
            }
        }
        text += fmt::format("\n{}", table.text());
    }
    return text + fmt::format("\n{} {}\n", verdict_text(report),
                              report["quiet"] ? "Quiet but for Hellos." : "Not quiet.");
}

} // namespace meshtree::sim
