// Each line is split at its own separator, since files that were edited by hand mix them.
#include "topology/rows.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "common/text_file.hpp"
#include "topology/formats.hpp"

namespace meshtree::topology {
namespace {

constexpr auto npos = std::string_view::npos;

/// A copy in which quoted text is blotted out, to search for syntax in.
std::string outside_quotes(std::string_view line, std::size_t number) {
    std::string bare{line};
    bool quoted = false;
    for (std::size_t at = 0; at < bare.size(); ++at) {
        const bool starts_word = at == 0 || std::string_view{" \t,;|"}.find(line[at - 1]) != npos;
        // NetworkX writes a link's attributes after it in braces.
        if (!quoted && starts_word && (bare[at] == '#' || bare[at] == '{' || line.substr(at, 2) == "//")) {
            return bare.substr(0, at);
        }
        if (bare[at] == '"' && (quoted || starts_word || line[at - 1] == '"')) {
            quoted = !quoted;
        } else if (quoted) {
            bare[at] = '_';
        }
    }
    if (quoted) {
        throw error_at(number, "a quotation mark is not closed");
    }
    return bare;
}

std::string unquoted(std::string_view field) {
    field = trim(field);
    if (field.size() < 2 || field.front() != field.back() ||
        (field.front() != '"' && field.front() != '\'')) {
        return std::string{field};
    }
    std::string text{trim(field.substr(1, field.size() - 2))};
    for (auto at = text.find("\"\""); at != npos; at = text.find("\"\"", at + 1)) {
        text.erase(at, 1);
    }
    return text;
}

std::vector<std::string> split(std::string_view line, std::string_view bare, char separator) {
    const bool spaced = separator == ' ' || separator == '\t';
    std::vector<std::string> fields;
    for (std::size_t start = 0; start < bare.size();) {
        const std::size_t end = std::min(bare.find(separator, start), bare.size());
        if (!spaced || !trim(bare.substr(start, end - start)).empty()) {
            fields.push_back(unquoted(line.substr(start, end - start)));
        }
        start = end + 1;
    }
    while (!fields.empty() && fields.back().empty()) {
        fields.pop_back();
    }
    return fields;
}

/// A tab, unless punctuation comes before it; else the commonest punctuation; else a space.
char separator_of(std::string_view bare) {
    constexpr std::string_view marks = ";,|";
    const auto first = bare.find_first_of(marks);
    if (bare.find('\t') < first) {
        return '\t';
    }
    return first == npos
               ? ' '
               : std::ranges::max(marks, {}, [&](char mark) { return std::ranges::count(bare, mark); });
}

Row read_row(std::string_view line, std::size_t number) {
    for (const std::string_view error : {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?"}) {
        if (line.starts_with(error)) {
            throw error_at(number,
                           fmt::format("{} is a spreadsheet's error; put a switch's name there", error));
        }
    }
    std::string bare = outside_quotes(line, number);
    bare.erase(bare.find_last_not_of(" \t,;") + 1);
    Row row{.line = number, .separator = separator_of(bare)};
    row.fields = split(line, bare, row.separator);
    static constexpr std::array<std::string_view, 5> arrows{"-", "--", "->", "<->", "\u2013"};
    if (row.fields.size() > 2 && std::ranges::count(arrows, row.fields[1]) != 0) {
        row.fields.erase(row.fields.begin() + 1);
    } else if (row.fields.size() == 1 && std::ranges::count(bare, '-') == 1 && bare.find('>') == npos) {
        row.fields = split(line, bare, '-'); // As the papers write a link.
    }
    return row;
}

} // namespace

std::vector<Row> split_rows(std::string_view text) {
    std::vector<Row> rows;
    for (std::size_t start = 0, number = 1; start < text.size(); ++number) {
        const std::size_t end = std::min(text.find('\n', start), text.size());
        const std::string_view line = trim(text.substr(start, end - start));
        start = end + 1;
        if (line.starts_with('%') || (number == 1 && line.starts_with("sep="))) {
            continue;
        }
        if (Row row = read_row(line, number); !row.fields.empty()) {
            check_size(0, rows.size());
            rows.push_back(std::move(row));
        }
    }
    return rows;
}

std::runtime_error error_at(std::size_t line, std::string_view cause) {
    return std::runtime_error{fmt::format("line {}: {}", line, cause)};
}

} // namespace meshtree::topology
