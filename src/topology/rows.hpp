// An edge list's text cut into fields. No CSV library will do: the separator is not known, may be any run of
// spaces, and comments and arrows are allowed.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace meshtree::topology {

struct Row {
    std::size_t line = 0;
    std::vector<std::string> fields; ///< Trimmed and unquoted. The last is not empty.
    char separator = ' ';
};

/// Blank lines and comments give no row.
std::vector<Row> split_rows(std::string_view text);

std::runtime_error error_at(std::size_t line, std::string_view cause);

} // namespace meshtree::topology
