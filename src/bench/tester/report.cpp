#include "bench/tester/report.hpp"

#include <algorithm>
#include <vector>

#include <fmt/format.h>

#include "common/duration.hpp"
#include "common/table.hpp"

namespace meshtree::bench {
namespace {

using namespace std::chrono_literals;
using Json = Benchmarks::Json;

std::string size_of(const Json& result) {
    const Json& size = result.at("size");
    return size.is_string() ? size.get<std::string>() : size.dump();
}

std::string mpps(const Json& frames_per_second) {
    return fmt::format("{:.3f}", frames_per_second.get<double>() / 1e6);
}

std::string count(const Json& frames) {
    return fmt::format("{:.0f}", frames.get<double>());
}

std::string range(const Json& values, std::string (*format)(const Json&)) {
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    return values.size() > 1 ? format(*least) + ".." + format(*most) : "-";
}

std::string throughput_table(const Json& report) {
    Table table{
        {"SIZE", "MPPS", "OF-LINE", "LIMIT", "MIN", "P50", "P99", "P99.9", "MAX", "REORDERED", "RANGE"}};
    for (const Json& result : report.at("results")) {
        std::vector<std::string> row{
            size_of(result), mpps(result.at("frames_per_second")),
            fmt::format("{:.1f}%", result.at("share_of_line_rate").get<double>() * 100),
            result.at("limited_by")};
        for (const Json& latency : result.at("latency_us")) {
            row.push_back(fmt::format("{:.1f}us", latency.get<double>()));
        }
        row.resize(9, "-");
        row.insert(row.end(), {result.at("reordered").dump(), range(result.at("repeats"), mpps)});
        table.add_row(std::move(row));
    }
    const double tolerance = report.at("loss_tolerance_percent");
    return fmt::format(
        "{}\nAs sent, both ways together, {} for {}. Latencies are at {}% of that rate, and include "
        "the tester's drivers.\n\n",
        table.text(), tolerance > 0 ? fmt::format("with at most {}% lost", tolerance) : "without loss",
        format_duration(report.at("time_ms").get<std::int64_t>() * 1ms),
        report.at("latency_load_percent").dump());
}

std::string frame_loss_table(const Json& results) {
    Table table{{"SIZE", "OFFERED", "MPPS", "LOST", "REORDERED", "LIMIT"}};
    for (const Json& result : results) {
        for (const Json& load : result.at("loads")) {
            table.add_row(
                {size_of(result), load.at("offered_percent").dump() + "%", mpps(load.at("frames_per_second")),
                 fmt::format("{:.4g}%", load.at("loss_percent").get<double>()), load.at("reordered").dump(),
                 load.at("limited_by_tester") == true ? "tester" : "-"});
        }
    }
    return table.text() +
           "\nFrame loss at each share of line rate. MPPS is what was sent, both ways together.\n\n";
}

std::string back_to_back_table(const Json& results) {
    Table table{{"SIZE", "FRAMES", "MPPS", "LIMIT", "RANGE"}};
    for (const Json& result : results) {
        table.add_row({size_of(result), count(result.at("frames")), mpps(result.at("frames_per_second")),
                       result.at("limited_by"), range(result.at("repeats"), count)});
    }
    return table.text() + "\nThe longest burst each way that passed, and the rate at which it was sent.\n\n";
}

} // namespace

Json conformance(const TesterOptions& options) {
    using enum TesterOptions::Test;
    const Procedure& procedure = options.procedure;
    Json sections = Json::array();
    const auto add = [&](const char* section, const char* title, bool met, const char* needs) {
        sections.push_back(
            {{"section", section}, {"title", title}, {"met", met}, {"needs", met ? Json() : Json(needs)}});
    };
    const auto tested = [&](std::uint32_t size) { return std::ranges::count(options.sizes, size) > 0; };
    const bool strict = procedure.loss_tolerance == 0;
    add("9.1", "frame sizes", std::ranges::all_of(rfc_sizes, tested), "the default --size");
    add("23", "trial description",
        options.learning_wait >= 2s && procedure.wait >= 2s && options.trial_gap >= 5s,
        "--learning-wait 2s --wait 2s --trial-gap 5s");
    add("24", "trial duration", procedure.time >= 60s, "--time 60s");
    if (options.runs(throughput)) {
        add("26.1", "throughput", strict, "--loss-tolerance 0");
        add("26.2", "latency", false, "time stamps from the wire; these are taken in software");
    }
    if (options.runs(frame_loss)) {
        add("26.3", "frame loss rate", true, "");
    }
    if (options.runs(back_to_back)) {
        add("26.4", "back-to-back frames", strict && procedure.repeats >= 50 && procedure.time >= 2s,
            "--repeats 50, --loss-tolerance 0 and a --time of 2s or more");
    }
    return sections;
}

std::string tester_tables(const Json& report) {
    std::string text = report.at("results").empty() ? "" : throughput_table(report);
    text += report.at("frame_loss").empty() ? "" : frame_loss_table(report.at("frame_loss"));
    text += report.at("back_to_back").empty() ? "" : back_to_back_table(report.at("back_to_back"));
    Table sections{{"RFC-2544", "SUBJECT", "MET"}};
    for (const Json& section : report.at("rfc2544")) {
        sections.add_row(
            {section.at("section"), section.at("title"),
             section.at("met") == true ? "yes" : "no: it needs " + section.at("needs").get<std::string>()});
    }
    return text + sections.text();
}

} // namespace meshtree::bench
