// What the readers have in common.
#include "topology/formats.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <stdexcept>

#include <fmt/core.h>

namespace meshtree::topology {

std::uint32_t parse_speed(std::string_view text) {
    std::string speed = lower_case(text);
    std::erase(speed, ' ');
    if (speed.empty()) {
        return 0;
    }
    // A decimal comma, unless it could as well separate thousands.
    if (const auto comma = speed.find(',');
        comma != std::string::npos && speed.find_first_not_of("0123456789", comma + 1) != comma + 4) {
        speed[comma] = '.';
    }
    double number = 0;
    const std::string_view unit = std::from_chars(speed.data(), speed.data() + speed.size(), number).ptr;
    static constexpr std::array<std::string_view, 8> endings{"",    "b",     "b/s", "bps",
                                                             "bit", "bit/s", "be",  "e"};
    const auto power = unit.empty() ? std::string_view::npos : std::string_view{"mgt"}.find(unit.front());
    if (power != std::string_view::npos && std::ranges::count(endings, unit.substr(1)) != 0) {
        const double megabits = std::round(number * std::pow(1000, power));
        if (megabits >= 1 && megabits <= 100e6) {
            return static_cast<std::uint32_t>(megabits);
        }
    }
    throw std::runtime_error{fmt::format(
        "'{:.40}' is not a link speed; write one from 1M to 100T with its unit, such as 10G", text)};
}

void check_size(std::size_t switches, std::size_t links) {
    if (switches > max_switches || links > max_links) {
        throw std::runtime_error{fmt::format("too large; a topology has at most {} switches and {} links",
                                             max_switches, max_links)};
    }
}

std::string lower_case(std::string_view text) {
    std::string lower{text};
    std::ranges::transform(lower, lower.begin(), [](unsigned char c) { return std::tolower(c); });
    return lower;
}

} // namespace meshtree::topology
