#include "common/duration.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <stdexcept>

#include <fmt/core.h>

namespace meshtree {
namespace {

using namespace std::chrono_literals;

struct Unit {
    std::string_view name;
    Duration length;
};

constexpr std::array<Unit, 6> units{
    {{"h", 1h}, {"min", 1min}, {"s", 1s}, {"ms", 1ms}, {"us", 1us}, {"ns", 1ns}}};

/// Far enough from overflow that an Instant plus a few of these is still in range.
constexpr Duration longest = 24h * 365 * 10;

} // namespace

Duration parse_duration(std::string_view text) {
    const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
    const std::string_view number = text.substr(0, digits);
    std::string_view name = text.substr(digits);
    name.remove_prefix(std::min(name.find_first_not_of(' '), name.size()));

    double count = 0;
    const auto [end, error] = std::from_chars(number.begin(), number.end(), count);
    const auto* unit = std::ranges::find(units, name == "µs" ? "us" : name, &Unit::name);
    if (error != std::errc{} || end != number.end() || unit == units.end()) {
        throw std::invalid_argument{fmt::format(
            "'{}' is not a duration; write a number and a unit (ns, us, ms, s, min or h), as in 10ms", text)};
    }
    const double nanoseconds = count * static_cast<double>(unit->length.count());
    if (nanoseconds > static_cast<double>(longest.count())) {
        throw std::invalid_argument{fmt::format("'{}' is too long; the limit is ten years", text)};
    }
    return Duration{std::llround(nanoseconds)};
}

std::string format_duration(Duration duration) {
    const Duration size = std::chrono::abs(duration);
    const auto* unit = std::ranges::find_if(units, [size](const Unit& candidate) {
        // Ninety seconds read better than a minute and a half.
        return size >= candidate.length && (candidate.length <= 1s || size % candidate.length == 0s);
    });
    if (unit == units.end()) {
        return "0s";
    }
    std::string number = fmt::format("{:.3f}", std::chrono::duration<double>{duration} / unit->length);
    number.erase(number.find_last_not_of('0') + 1);
    if (number.ends_with('.')) {
        number.pop_back();
    }
    return number.append(unit->name);
}

} // namespace meshtree
