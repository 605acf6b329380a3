// One link a row. The delicate part is the header: "node1,node2" may be one, or may be a link. A row is taken
// for a header only if neither of its names is used again, so that no link of a mesh is ever lost that way.
#include <algorithm>
#include <array>
#include <span>
#include <unordered_map>

#include <fmt/core.h>

#include "topology/formats.hpp"
#include "topology/rows.hpp"

namespace meshtree::topology {
namespace {

constexpr auto none = std::string::npos;

struct Columns {
    std::size_t a = 0;
    std::size_t b = 1;
    std::size_t speed = 2;
    std::size_t count = 3;
};

/// "Switch_1" and "switch B" both give "switch".
std::string stem(std::string_view field) {
    std::string word = lower_case(field);
    word.erase(std::min(word.find_first_of("0123456789 _-("), word.size()));
    return word;
}

bool is_number(std::string_view field) {
    return field.find_first_not_of("0123456789") == none;
}

/// The first column from `start` on that is headed by one of the words.
std::size_t column(const Row& row, std::initializer_list<std::string_view> words, std::size_t start = 0) {
    for (std::size_t at = start; at < row.fields.size(); ++at) {
        if (std::ranges::count(words, stem(row.fields[at])) != 0 &&
            !lower_case(row.fields[at]).ends_with("port")) {
            return at;
        }
    }
    return none;
}

/// Column `b` is none if the row does not head both ends of a link in words that are known here.
Columns headed_by(const Row& row) {
    Columns columns{.a = column(row, {"source", "src", "from", "start", "left", "local"}),
                    .b =
                        column(row, {"target", "dst", "dest", "destination", "to", "end", "right", "remote"}),
                    .speed = column(row, {"speed", "bandwidth", "rate", "capacity"}),
                    .count = row.fields.size()};
    if (columns.a == none || columns.b == none) {
        const std::initializer_list<std::string_view> ends{"switch", "node", "bridge",
                                                           "device", "end",  "vertex"};
        columns.a = column(row, ends);
        columns.b = columns.a == none ? none : column(row, ends, columns.a + 1);
    }
    return columns;
}

std::optional<Columns> as_header(const Row& row, std::span<const Row> below, bool is_first) {
    if (row.fields.size() < 2) {
        return std::nullopt;
    }
    Columns columns = headed_by(row);
    const bool known = columns.b != none;
    if (!known) {
        columns.a = 0;
        columns.b = 1;
    }
    const std::array headings{stem(row.fields[columns.a]), stem(row.fields[columns.b])};
    bool numbers_below = !below.empty();
    for (const Row& link : below) {
        for (const std::size_t at : {columns.a, columns.b}) {
            const std::string_view name = at < link.fields.size() ? link.fields[at] : std::string_view{};
            const bool used_again = name == row.fields[columns.a] || name == row.fields[columns.b];
            if (used_again || (known && std::ranges::count(headings, stem(name)) != 0)) {
                return std::nullopt;
            }
            numbers_below = numbers_below && is_number(name);
        }
    }
    const bool words_over_numbers = is_first && numbers_below && !headings[0].empty() && !headings[1].empty();
    const bool alone = below.empty() && headings[0] == headings[1];
    if (!known && columns.speed < 2) {
        throw error_at(row.line,
                       "the header has a speed where a switch belongs; write source, target, speed");
    }
    if ((known && !alone) || columns.speed != none || words_over_numbers) {
        return columns;
    }
    return std::nullopt;
}

/// Whether a later row names one of the first row's switches, which shows that the first is a link.
bool first_is_joined(std::span<const Row> rows) {
    const auto names = std::span{rows[0].fields}.first(std::min<std::size_t>(rows[0].fields.size(), 2));
    return std::ranges::any_of(rows.subspan(1), [&](const Row& row) {
        return std::ranges::find_first_of(row.fields, names) != row.fields.end();
    });
}

/// Two words above a table would otherwise become an island.
void refuse_title(std::span<const Row> rows) {
    if (rows.size() > 1 && rows[0].separator == ' ' && std::ranges::count(rows, ' ', &Row::separator) == 1 &&
        !first_is_joined(rows)) {
        throw error_at(rows[0].line,
                       "this looks like a title; begin it with #, or separate it like the other lines");
    }
}

} // namespace

Topology read_edge_list(std::string_view text) {
    const std::vector<Row> rows = split_rows(text);
    std::span links{rows};
    Columns columns;
    constexpr std::size_t most_title_rows = 3;
    for (std::size_t at = 0; at < rows.size() && at <= most_title_rows; ++at) {
        if (const auto header = as_header(rows[at], links.subspan(at + 1), at == 0)) {
            columns = *header;
            links = links.subspan(at + 1);
            break;
        }
        if (first_is_joined(links.subspan(at))) {
            break;
        }
    }

    refuse_title(links);

    Topology topology;
    std::unordered_map<std::string, std::size_t> indices;
    const auto switch_in = [&](const Row& row, std::size_t at) {
        if (at >= row.fields.size() || row.fields[at].empty()) {
            throw std::runtime_error{"a link needs two switches, such as 'A B'"};
        }
        const auto [place, is_new] = indices.emplace(row.fields[at], indices.size());
        if (is_new) {
            topology.switches.push_back(row.fields[at]);
        }
        return place->second;
    };
    for (const Row& row : links) {
        try {
            if (row.fields.size() > std::max<std::size_t>(columns.count, 3)) {
                throw std::runtime_error{fmt::format("{} fields are too many for two switches and a speed; "
                                                     "put names with spaces in quotation marks",
                                                     row.fields.size())};
            }
            const std::size_t speed = columns.count == 2 ? 2 : columns.speed;
            topology.links.push_back({switch_in(row, columns.a), switch_in(row, columns.b),
                                      speed < row.fields.size() ? parse_speed(row.fields[speed]) : 0});
        } catch (const std::runtime_error& error) {
            throw error_at(row.line, error.what());
        }
    }
    return topology;
}

} // namespace meshtree::topology
