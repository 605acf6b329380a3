#include "sim/report.hpp"

#include <array>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/duration.hpp"
#include "common/table.hpp"

namespace meshtree::sim {
namespace {

using Json = nlohmann::ordered_json;

struct Line {
    std::string_view key;
    const char* words;
};

constexpr std::array start_lines{
    Line{"first_vid_us", "A VID at every switch (MSTC)"},
    Line{"all_vids_us", "All VIDs (MMTC)"},
    Line{"standby_vids_us", "The standby's VIDs"},
    Line{"flooding_us", "Frames reach every switch"},
    Line{"all_routes_us", "All routes"},
    Line{"all_hosts_us", "All hosts known (MVSAT)"},
    Line{"messages", "Messages, without Hellos"},
    Line{"bytes", "Bytes in them"},
    Line{"mean_hops", "Links on a path, mean"},
    Line{"max_hops", "Links on a path, most"},
    Line{"stretch", "Stretch"},
    Line{"links_used", "Links that carry unicast"},
    Line{"busiest_link_share", "Share of pairs on the busiest"},
    Line{"flooded_pairs", "Pairs served by flooding"},
    Line{"backup_cover", "Backup cover"},
    Line{"wall_us", "Time taken to simulate"},
    Line{"bytes_per_switch", "Memory for each switch, bytes"},
};

constexpr std::array failure_lines{
    Line{"failover_us", "Forwarding resumes"},
    Line{"failover_messages", "Messages until then"},
    Line{"reroute_us", "Routes are final"},
    Line{"messages", "Messages in all"},
    Line{"bytes", "Bytes in them"},
    Line{"stretch", "Stretch afterwards"},
};

std::string figure(std::string_view key, const Json& value) {
    if (value.is_null()) {
        return "never";
    }
    if (key.ends_with("_us")) {
        return format_duration(Duration{std::llround(value.get<double>() * 1000)});
    }
    return value.is_number_float() ? fmt::format("{:.3f}", value.get<double>()) : value.dump();
}

} // namespace

std::string report_text(const Json& report) {
    std::string text =
        fmt::format("{}: {} switches, {} links, {} hosts; {}, simulated, seed {}\n\n",
                    report["topology"].get<std::string>(), report["switches"].dump(), report["links"].dump(),
                    report["hosts"].dump(), report["protocol"].get<std::string>(), report["seed"].dump());
    Table start;
    for (const auto& [key, words] : start_lines) {
        if (const auto found = report.find(key); found != report.end()) {
            start.add_row({words, figure(key, *found)});
        }
    }
    text += start.text();

    if (report.contains("failures")) {
        const Json& failures = report["failures"];
        Table table{{fmt::format("Over {} failures", failures["count"].dump()), "median", "worst"}};
        for (const auto& [key, words] : failure_lines) {
            if (const Json& spread = failures[key]; !spread.is_null()) {
                table.add_row({words, figure(key, spread["median"]), figure(key, spread["worst"])});
            }
        }
        text += fmt::format("\n{}", table.text());
    }
    return text + fmt::format("\nLoops: {}. Undelivered pairs: {}. {}\n", report["loops"].dump(),
                              report["undelivered"].dump(),
                              report["quiet"] ? "Quiet but for Hellos." : "Not quiet.");
}

} // namespace meshtree::sim
