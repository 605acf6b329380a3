// A row for each series and a dot for each trial, on a logarithmic axis, as outages span six decades. Trials
// that lost nothing and those that never recovered have no place on it, and get a column at either end.
// Where protocols are compared, bars of their other figures follow.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/svg.hpp"
#include "failover/report.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;
using svg::box;
using svg::chart;
using svg::colours;
using svg::text;
using svg::upright;

constexpr double width = 960;
constexpr double top = 84;
constexpr double row_height = 22;
constexpr double protocol_x = 190;
constexpr double none_x = 310;
constexpr double axis_x = 360;
constexpr double decade = 66;
constexpr std::array ticks{"10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s", "10 s", "100 s"};
constexpr double never_x = 868;

double x_of(Duration outage) {
    if (outage == 0s || outage == Duration::max()) {
        return outage == 0s ? none_x : never_x;
    }
    return axis_x +
           decade * std::clamp(std::log10(static_cast<double>(outage / 10.0us)), 0.0, ticks.size() - 1.0);
}

std::string axis(double bottom) {
    std::string svg;
    const auto mark = [&](double x, std::string_view label) {
        svg += upright(x, top, bottom, "#ccc", 1);
        svg += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)"
                           "\n",
                           x, top - 8, label);
    };
    mark(none_x, "no loss");
    for (std::size_t tick = 0; tick < ticks.size(); ++tick) {
        mark(axis_x + decade * static_cast<double>(tick), ticks[tick]);
    }
    mark(never_x, "never");
    return svg + text(width - 12, top - 8, "median", R"(text-anchor="end")");
}

std::string row(const Summary& summary, double y, std::string_view colour) {
    std::string svg = text(protocol_x, y + 4, summary.series.protocol, fmt::format(R"(fill="{}")", colour));
    for (std::size_t at = 0; const Trial* trial : summary.trials) {
        const double spread =
            (static_cast<double>(at++ * 3 % 7) - 3) * 1.6; // So that equal ones can be told.
        svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="3" fill="{}" fill-opacity="0.5"/>)"
                           "\n",
                           x_of(trial->length()), y + spread, colour);
    }
    return svg + upright(x_of(summary.median), y - 9, y + 9, "#000", 2) +
           text(width - 12, y + 4, rounded(summary.median), R"(text-anchor="end")");
}

struct Panel {
    std::string_view title;
    std::optional<double> (*value)(const Profile& profile);
    int decimals = 0;
};

constexpr std::array<Panel, 5> panels{{
    {"Convergence, s",
     [](const Profile& each) {
         return each.convergence ? std::optional<double>{*each.convergence / 1.0s} : std::nullopt;
     },
     2},
    {"Stretch", [](const Profile& each) { return each.stretch; }, 3},
    {"Links used", [](const Profile& each) { return std::optional<double>{each.links_used}; }},
    {"Messages a second", [](const Profile& each) { return each.messages_a_second; }},
    {"Table entries", [](const Profile& each) { return std::optional<double>{each.table_entries}; }},
}};
constexpr double panels_x = 120;
constexpr double panel_width = 166;
constexpr double longest_bar = 110;

/// The first profile is the reference: a line, and no bar.
std::string bars(const Panel& panel, std::span<const Profile> profiles, double x, double y) {
    double most = 1e-9;
    for (const Profile& profile : profiles) {
        most = std::max(most, panel.value(profile).value_or(0));
    }
    std::string svg = text(x, y - 6, panel.title, R"(font-weight="bold")");
    for (std::size_t place = 0; place + 1 < profiles.size(); ++place) {
        const std::optional<double> value = panel.value(profiles[place + 1]);
        const double bar_y = y + row_height * static_cast<double>(place);
        svg +=
            box(x, bar_y + 4, longest_bar * value.value_or(0) / most, 14, colours.at(place % colours.size()));
        svg += text(x + longest_bar + 5, bar_y + 15,
                    value ? fmt::format("{:.{}f}", *value, panel.decimals) : "-");
    }
    if (const std::optional<double> reference = panel.value(profiles.front())) {
        svg += upright(x + longest_bar * *reference / most, y,
                       y + row_height * static_cast<double>(profiles.size() - 1), "#000", 1.5);
    }
    return svg;
}

/// Moves `y` past what it draws.
std::string comparison(std::span<const Profile> profiles, double& y) {
    if (profiles.empty()) {
        return "";
    }
    std::string svg = text(12, y + 36, "While nothing fails", R"(font-size="17" font-weight="bold")") +
                      text(12, y + 56, "A line marks what shortest paths would give.");
    y += top;
    for (double x = panels_x; const Panel& panel : panels) {
        svg += bars(panel, profiles, x, y);
        x += panel_width;
    }
    for (const Profile& profile : profiles.subspan(1)) {
        svg += text(12, y + 15, profile.protocol);
        y += row_height;
    }
    return svg;
}

} // namespace

std::string as_svg(const Results& results) {
    std::string bands;
    std::string rows;
    std::vector<std::string> protocols;
    for (std::size_t at = 1; at < results.profiles.size(); ++at) {
        protocols.push_back(results.profiles[at].protocol); // So that bars and dots have the same colours.
    }
    std::string heading;
    bool shaded = false;
    double y = top;
    for (const Summary& summary : summarise(results.trials)) {
        const Series& series = summary.series;
        const std::string label =
            fmt::format("{}{}, {}", series.fault, series.phase == Phase::repair ? " repaired" : "",
                        name_of(series.traffic));
        if (std::exchange(heading, label) != label) {
            shaded = !shaded;
            rows += text(12, y + row_height / 2 + 4, label);
        }
        if (shaded) {
            bands += box(0, y, width, row_height, "#f2f2f2");
        }
        if (std::ranges::count(protocols, series.protocol) == 0) {
            protocols.push_back(series.protocol);
        }
        const auto place =
            static_cast<std::size_t>(std::ranges::find(protocols, series.protocol) - protocols.begin());
        rows += row(summary, y + row_height / 2, colours.at(place % colours.size()));
        y += row_height;
    }
    const std::string ticks_and_rows = axis(y) + rows;
    const std::string compared = comparison(results.profiles, y);
    return chart(
        width, y + 12, "Outage at the hosts, on " + results.subject,
        fmt::format("{} frames a second each way. A dot is a trial, and a bar the median.", results.rate),
        bands + ticks_and_rows + compared);
}

} // namespace meshtree::failover
