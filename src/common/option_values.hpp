// Kinds of value that several of meshtreed's and its protocols' options take.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "common/command_line.hpp"
#include "common/duration.hpp"

namespace meshtree {

template <typename... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
    throw std::invalid_argument{fmt::format(format, std::forward<Args>(args)...)};
}

/// An option that `parse` turns from text into its value, or refuses.
template <typename Target, typename Parse>
po::typed_value<std::string>* parsed_value(const char* name, Target* target, const Parse& parse) {
    return po::value<std::string>()->value_name(name)->notifier(
        [target, parse = std::decay_t<Parse>{parse}](const std::string& text) { *target = parse(text); });
}

inline po::typed_value<std::string>* duration_value(Duration* target, Duration least, Duration most) {
    const auto parse = [=](const std::string& text) {
        const Duration time = parse_duration(text);
        if (time < least || time > most) {
            refuse("'{}' is out of range; use {} to {}", text, format_duration(least), format_duration(most));
        }
        return time;
    };
    return parsed_value("TIME", target, parse)->default_value(format_duration(*target));
}

inline std::uint64_t parse_multiple(const std::string& text, std::uint64_t step, std::uint64_t most) {
    const std::uint64_t number = parse_number(text, 0, most);
    if (const std::uint64_t below = number - number % step; below != number) {
        refuse("{} is not a multiple of {}; use {} or {}", text, step, below, below + step);
    }
    return number;
}

inline std::string lower_case(std::string text) {
    std::ranges::transform(text, text.begin(), [](unsigned char c) { return std::tolower(c); });
    return text;
}

inline bool parse_yes_or_no(const std::string& text) {
    const std::string word = lower_case(text);
    const bool yes = word == "yes" || word == "true" || word == "on" || word == "1";
    if (!yes && word != "no" && word != "false" && word != "off" && word != "0") {
        refuse("'{}' is neither yes nor no", text);
    }
    return yes;
}

/// A flag by itself, and 'option = yes' in a file.
inline po::typed_value<std::string>* flag_value(bool* target) {
    return parsed_value("[yes|no]", target, parse_yes_or_no)->implicit_value("yes", "");
}

} // namespace meshtree
