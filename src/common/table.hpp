// Aligned columns for a terminal. There are no rules or boxes, so that grep and awk work on the output.
#pragma once

#include <string>
#include <vector>

namespace meshtree {

class Table {
public:
    /// With no headings there is no heading line.
    explicit Table(std::vector<std::string> headings = {});

    void add_row(std::vector<std::string> cells);

    /// One line a row. A column of numbers, with or without units, is aligned right; "-" suits any column.
    std::string text() const;

private:
    std::vector<std::vector<std::string>> rows_;
    bool has_headings_;
};

} // namespace meshtree
