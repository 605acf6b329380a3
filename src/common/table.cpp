#include "common/table.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

#include "common/safe_text.hpp"

namespace meshtree {
namespace {

struct Column {
    std::size_t width = 0;
    bool has_numbers = false;
    bool has_words = false;
};

/// Characters, not bytes: UTF-8 continuation bytes take no room.
std::size_t width_of(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count_if(text, [](char c) { return (c & 0xc0) != 0x80; }));
}

/// "12", "0.5" and "10ms" are; "1.2.3" and "02:00:00:00:00:01" are not.
bool is_quantity(std::string_view text) {
    const std::size_t unit = std::min(text.find_first_not_of("0123456789.,"), text.size());
    return unit > 0 && std::ranges::count(text, '.') <= 1 &&
           text.find_first_of("0123456789:", unit) == std::string_view::npos;
}

} // namespace

Table::Table(std::vector<std::string> headings) : has_headings_{!headings.empty()} {
    if (has_headings_) {
        add_row(std::move(headings));
    }
}

void Table::add_row(std::vector<std::string> cells) {
    std::ranges::transform(cells, cells.begin(), safe_text);
    rows_.push_back(std::move(cells));
}

std::string Table::text() const {
    std::vector<Column> columns;
    bool heading = has_headings_;
    for (const auto& row : rows_) {
        columns.resize(std::max(columns.size(), row.size()));
        for (std::size_t i = 0; i < row.size(); ++i) {
            columns[i].width = std::max(columns[i].width, width_of(row[i]));
            if (!heading && !row[i].empty() && row[i] != "-") {
                (is_quantity(row[i]) ? columns[i].has_numbers : columns[i].has_words) = true;
            }
        }
        heading = false;
    }

    std::string text;
    for (const auto& row : rows_) {
        std::string line;
        for (std::size_t i = 0; i < row.size(); ++i) {
            const std::string padding(columns[i].width - width_of(row[i]), ' ');
            line += columns[i].has_numbers && !columns[i].has_words ? padding + row[i] : row[i] + padding;
            line += "  ";
        }
        line.erase(line.find_last_not_of(' ') + 1);
        text += line + '\n';
    }
    return text;
}

} // namespace meshtree
