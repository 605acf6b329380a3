// The comparison as a table, and as a chart with a panel for each of the table's main rows.
#include <algorithm>
#include <cmath>

#include <nlohmann/json.hpp>

#include "common/svg.hpp"
#include "common/table.hpp"
#include "sim/report/comparison.hpp"
#include "sim/report/report.hpp"

namespace meshtree::sim {
namespace {

using Json = nlohmann::ordered_json;

enum class Scale : std::uint8_t { none, linear, logarithmic };

struct Row {
    const char* pointer; // Into a protocol's object.
    const char* words;
    Scale scale = Scale::none; // Of its panel.
};

constexpr std::array rows{
    Row{"/convergence_us", "Convergence at start-up", Scale::logarithmic},
    Row{"/cut/outage_us/median", "Outage, link cut: median", Scale::logarithmic},
    Row{"/cut/outage_us/worst", "Outage, link cut: worst", Scale::logarithmic},
    Row{"/silence/outage_us/median", "Outage, link silent: median", Scale::logarithmic},
    Row{"/silence/outage_us/worst", "Outage, link silent: worst"},
    Row{"/root/outage_us/worst", "Outage, root dies", Scale::logarithmic},
    Row{"/stretch", "Stretch", Scale::linear},
    Row{"/links_used", "Links that carry unicast", Scale::linear},
    Row{"/busiest_link_share", "Share of pairs on the busiest", Scale::linear},
    Row{"/messages", "Messages at start-up", Scale::linear},
    Row{"/cut/messages/median", "Messages for a cut: median", Scale::linear},
    Row{"/keep_alives_per_second", "Keep-alives a second", Scale::linear},
    Row{"/table_entries", "Table entries a switch", Scale::linear},
};

bool is_time(const Row& row) {
    return std::string_view{row.pointer}.find("_us") != std::string_view::npos && row.scale != Scale::linear;
}

Json value_of(const Json& column, const Row& row) {
    const Json::json_pointer pointer{row.pointer};
    return column.contains(pointer) ? column[pointer] : Json();
}

/// To three figures, as a failure is measured no more finely.
std::string cell(const Json& column, const Row& row) {
    const Json value = value_of(column, row);
    const std::string_view pointer = row.pointer;
    if (const std::string kind{pointer.substr(1, pointer.find('/', 1) - 1)};
        pointer.ends_with("worst") && column.contains(kind) && column[kind]["unhealed"] != 0) {
        return "never";
    }
    if (value.is_null()) {
        return "-";
    }
    const double number = value.get<double>();
    if (is_time(row)) {
        const double unit = std::pow(10, std::max(std::floor(std::log10(std::max(number, 1.0))) - 2, 0.0));
        return figure_text("_us", std::round(number / unit) * unit);
    }
    return number < 10 ? figure_text("", value) : fmt::format("{:.0f}", number);
}

std::string heading(const Json& report) {
    return fmt::format("{}: {} switches, {} links, {} hosts; simulated, seed {}",
                       report["topology"].get<std::string>(), report["switches"].dump(),
                       report["links"].dump(), report["hosts"].dump(), report["seed"].dump());
}

constexpr double panel_width = 316;
constexpr double label_width = 60;
constexpr double bar_room = 186;
constexpr double bar_pitch = 19;
constexpr std::array decades{"10us", "1ms", "100ms", "10s"}; // Every other one.
constexpr double least_microseconds = 10;
constexpr double decades_shown = 6.5;

std::string panel(const Json& report, const Row& row, double left, double top) {
    const Json& columns = report["protocols"];
    const Json reference = value_of(report["shortest_paths"], row);
    const auto number = [](const Json& value) { return value.is_null() ? 0 : value.get<double>(); };
    double most = std::max(number(reference), 1e-9);
    for (const Json& column : columns) {
        most = std::max(most, number(value_of(column, row)));
    }
    const auto length = [&](double value) {
        const double share = row.scale == Scale::linear
                                 ? value / most
                                 : std::log10(std::max(value / least_microseconds, 1.0)) / decades_shown;
        return bar_room * std::min(share, 1.0);
    };

    const double origin = left + label_width;
    const double first = top + 10;
    const double bottom = first + bar_pitch * static_cast<double>(columns.size());
    std::string out = svg::text(left, top, row.words, R"(font-weight="bold")");
    for (std::size_t i = 0; row.scale == Scale::logarithmic && i < decades.size(); ++i) {
        const double x = origin + bar_room * 2 * static_cast<double>(i) / decades_shown;
        out += svg::upright(x, first, bottom, "#ddd", 1);
        out += svg::text(x, bottom + 12, decades.at(i), R"(text-anchor="middle" font-size="10" fill="#666")");
    }
    for (std::size_t i = 0; i < columns.size(); ++i) {
        const double y = first + bar_pitch * static_cast<double>(i);
        out += svg::text(left, y + 13, columns[i]["protocol"].get<std::string>());
        out += svg::box(origin, y + 3, std::max(length(number(value_of(columns[i], row))), 1.0), 13,
                        svg::colours.at(i % svg::colours.size()));
        out += svg::text(origin + bar_room + 50, y + 13, cell(columns[i], row), R"(text-anchor="end")");
    }
    if (!reference.is_null()) {
        const double x = origin + length(number(reference));
        out += svg::upright(x, first - 2, bottom + 2, "#000", 1.5, R"(stroke-dasharray="4 2")");
        out += svg::text(x, bottom + 14, "shortest paths", R"(text-anchor="middle" font-size="10")");
    }
    return out;
}

} // namespace

std::string comparison_text(const Json& report) {
    std::vector<std::string> headings{""};
    std::string verdicts;
    for (const Json& column : report["protocols"]) {
        headings.push_back(column["protocol"]);
        verdicts += fmt::format("{}: {} failures. {}\n", headings.back(), column["trials"].size(),
                                verdict_text(column));
    }
    headings.emplace_back("shortest paths");

    Table table{headings};
    for (const Row& row : rows) {
        std::vector<std::string> cells{row.words};
        for (const Json& column : report["protocols"]) {
            cells.push_back(cell(column, row));
        }
        cells.push_back(cell(report["shortest_paths"], row));
        table.add_row(std::move(cells));
    }
    return fmt::format("{}\n\n{}\n{}", heading(report), table.text(), verdicts);
}

std::string comparison_svg(const Json& report) {
    constexpr std::size_t across = 3;
    const double panel_height = 50 + bar_pitch * static_cast<double>(report["protocols"].size());
    std::string panels;
    double top = 0;
    for (std::size_t count = 0; const Row& row : rows) {
        if (row.scale != Scale::none) {
            const std::size_t line = count / across;
            top = 80 + panel_height * static_cast<double>(line);
            panels += panel(report, row, 12 + panel_width * static_cast<double>(count++ % across), top);
        }
    }
    return svg::chart(
        12 + across * panel_width, top + panel_height - 16, heading(report),
        "Less is better, but for the links used. Times are on a logarithmic scale. Shortest paths are what "
        "TRILL and SPB would give.",
        panels);
}

} // namespace meshtree::sim
