// A row for each series and a dot for each trial, on a logarithmic axis, as outages span six decades. Trials
// that lost nothing and those that never recovered have no place on it, and get a column at either end.
// Where protocols are compared, bars of their other figures follow.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "failover/report.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;

constexpr double width = 960;
constexpr double top = 84;
constexpr double row_height = 22;
constexpr double protocol_x = 190;
constexpr double none_x = 310;
constexpr double axis_x = 360;
constexpr double decade = 66;
constexpr std::array ticks{"10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s", "10 s", "100 s"};
constexpr double never_x = 868;

/// Okabe and Ito's, which the colour-blind can tell apart.
constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"};

double x_of(Duration outage) {
    if (outage == 0s || outage == Duration::max()) {
        return outage == 0s ? none_x : never_x;
    }
    return axis_x +
           decade * std::clamp(std::log10(static_cast<double>(outage / 10.0us)), 0.0, ticks.size() - 1.0);
}

std::string text(double x, double y, std::string_view words, std::string_view attributes = "") {
    std::string escaped;
    for (const char c : words) {
        // The words may hold a file's name, which need not even be UTF-8.
        const bool plain = c >= ' ' && c != '<' && c != '&' && c != '>';
        escaped +=
            plain ? std::string{c} : fmt::format("&#{};", std::max<int>(static_cast<unsigned char>(c), ' '));
    }
    return fmt::format(R"(<text x="{}" y="{}" {}>{}</text>)"
                       "\n",
                       x, y, attributes, escaped);
}

std::string line(double x, double from, double to, std::string_view colour, double thickness) {
    return fmt::format(R"(<path d="M{:.1f} {}V{}" stroke="{}" stroke-width="{}"/>)"
                       "\n",
                       x, from, to, colour, thickness);
}

std::string axis(double bottom) {
    std::string svg;
    const auto mark = [&](double x, std::string_view label) {
        svg += line(x, top, bottom, "#ccc", 1);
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
    return svg + line(x_of(summary.median), y - 9, y + 9, "#000", 2) +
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
        svg += fmt::format(R"(<rect x="{}" y="{}" width="{:.1f}" height="14" fill="{}"/>)"
                           "\n",
                           x, bar_y + 4, longest_bar * value.value_or(0) / most,
                           colours.at(place % colours.size()));
        svg += text(x + longest_bar + 5, bar_y + 15,
                    value ? fmt::format("{:.{}f}", *value, panel.decimals) : "-");
    }
    if (const std::optional<double> reference = panel.value(profiles.front())) {
        svg += line(x + longest_bar * *reference / most, y,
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
            bands += fmt::format(R"(<rect y="{}" width="{}" height="{}" fill="#f2f2f2"/>)"
                                 "\n",
                                 y, width, row_height);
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
    return fmt::format(
               R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
               R"(font-family="sans-serif" font-size="12">)"
               "\n"
               R"(<rect width="{0}" height="{1}" fill="#fff"/>)"
               "\n",
               width, y + 12) +
           text(12, 26, "Outage at the hosts, on " + results.subject,
                R"(font-size="17" font-weight="bold")") +
           text(12, 46,
                fmt::format("{} frames a second each way. A dot is a trial, and a bar the median.",
                            results.rate)) +
           bands + ticks_and_rows + compared + "</svg>\n";
}

} // namespace meshtree::failover
