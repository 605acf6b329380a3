#include "common/setting.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "common/text_file.hpp"

namespace meshtree {
namespace {

/// Levenshtein's distance, but letters that are left out cost a third, as people shorten names.
std::size_t slips(std::string_view word, std::string_view name) {
    std::vector<std::size_t> row(name.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : word) {
        std::size_t diagonal = std::exchange(row[0], row[0] + 3);
        for (std::size_t i = 1; i < row.size(); ++i) {
            const std::size_t replaced = diagonal + (letter == name[i - 1] ? 0 : 3);
            diagonal = std::exchange(row[i], std::min({replaced, row[i] + 3, row[i - 1] + 1}));
        }
    }
    return row.back();
}

/// Where the comment begins, or the line ends.
std::size_t find_comment(std::string_view line, std::size_t from) {
    return std::min({line.find(" #", from), line.find("\t#", from), line.size()});
}

/// The closing quotation mark of a value that is in a pair, or else 0. Only a comment may follow it.
std::size_t end_of_quoted_value(std::string_view line) {
    const std::size_t equals = line.find('=');
    const std::size_t open =
        equals < find_comment(line, 0) ? line.find_first_not_of(" \t", equals + 1) : line.npos;
    if (open == line.npos || (line[open] != '"' && line[open] != '\'')) {
        return 0;
    }
    for (std::size_t close = open; (close = line.find(line[open], close + 1)) != line.npos;) {
        if (trim(line.substr(close + 1, find_comment(line, close) - close - 1)).empty()) {
            return close;
        }
    }
    return 0;
}

} // namespace

std::string_view strip_line(std::string_view line) {
    line = trim(line.substr(0, find_comment(line, end_of_quoted_value(line))));
    return line.starts_with('#') || line.starts_with(';') ? std::string_view{} : line;
}

std::optional<Setting> parse_setting(std::string_view line) {
    line = strip_line(line);
    if (line.empty()) {
        return std::nullopt;
    }
    const std::size_t equals = line.find('=');
    std::string key{trim(line.substr(0, equals))};
    std::string_view value = equals == std::string_view::npos ? "" : trim(line.substr(equals + 1));
    if (value.size() >= 2 && value.front() == value.back() &&
        (value.front() == '"' || value.front() == '\'')) {
        value = value.substr(1, value.size() - 2);
    }
    if (key.empty() || value.empty()) {
        throw std::invalid_argument{fmt::format("'{}' is not of the form 'option = value'", line)};
    }
    std::ranges::transform(key, key.begin(),
                           [](unsigned char c) { return c == '_' ? '-' : std::tolower(c); });
    return Setting{key, std::string{value}};
}

std::string format_setting(const Setting& setting) {
    std::string line;
    for (const char* mark : {"", "\"", "'"}) {
        line = fmt::format("{0} = {2}{1}{2}", setting.key, setting.value, mark);
        try {
            if (parse_setting(line).value_or(Setting{}).value == setting.value) {
                break;
            }
        } catch (const std::invalid_argument&) { // NOLINT(bugprone-empty-catch): it needs quotation marks.
        }
    }
    return line;
}

std::string_view nearest(std::string_view word, std::span<const std::string> names) {
    return *std::ranges::min_element(names, {},
                                     [word](const std::string& name) { return slips(word, name); });
}

} // namespace meshtree
