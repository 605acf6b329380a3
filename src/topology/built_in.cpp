// The topologies that need no file. A generator gives the same result on every machine, the random one too.
#include <algorithm>
#include <array>
#include <charconv>
#include <random>
#include <set>
#include <span>
#include <stdexcept>

#include <fmt/core.h>

#include "topology/formats.hpp"

namespace meshtree::topology {
namespace {

using Numbers = std::span<const std::size_t>;

/// Each letter of `switches` is one, and each two letters of `links` are a link.
struct Paper {
    std::string_view name;
    std::string_view switches;
    std::string_view links;
};

constexpr std::array papers{
    Paper{"one-loop", "1234", "12 13 24 34"},
    Paper{"two-loops", "123456", "12 13 24 34 35 46 56"},
    Paper{"six-bridges", "ABCDEF", "AB AC BD CD CE DE DF EF"},
    Paper{"lecture", "ABCDEF", "AC AE BC BF CD CD DE DF"},
};

Topology from_paper(const Paper& paper) {
    Topology topology{.name = std::string{paper.name}};
    for (const char letter : paper.switches) {
        topology.switches.emplace_back(1, letter);
    }
    for (std::size_t at = 0; at < paper.links.size(); at += 3) {
        topology.links.push_back(
            {paper.switches.find(paper.links[at]), paper.switches.find(paper.links[at + 1])});
    }
    return topology;
}

void require(bool condition, const char* otherwise) {
    if (!condition) {
        throw std::runtime_error{otherwise};
    }
}

/// Returns the index of the first.
std::size_t add_switches(Topology& topology, std::size_t count, std::string_view prefix = "") {
    const std::size_t first = topology.switches.size();
    check_size(first + count, 0);
    for (std::size_t number = 1; number <= count; ++number) {
        topology.switches.push_back(fmt::format("{}{}", prefix, number));
    }
    return first;
}

void add_link(Topology& topology, std::size_t a, std::size_t b) {
    check_size(0, topology.links.size() + 1);
    topology.links.push_back({a, b});
}

void lattice(Topology& topology, std::size_t rows, std::size_t columns, bool wrap) {
    add_switches(topology, rows * columns);
    for (std::size_t row = 0; row < rows; ++row) {
        for (std::size_t column = 0; column < columns; ++column) {
            if (column + 1 < columns || (wrap && columns > 1)) {
                add_link(topology, row * columns + column, row * columns + (column + 1) % columns);
            }
            if (row + 1 < rows || (wrap && rows > 1)) {
                add_link(topology, row * columns + column, (row + 1) % rows * columns + column);
            }
        }
    }
}

void full_mesh(Topology& topology, Numbers numbers) {
    add_switches(topology, numbers[0]);
    for (std::size_t a = 0; a < numbers[0]; ++a) {
        for (std::size_t b = a + 1; b < numbers[0]; ++b) {
            add_link(topology, a, b);
        }
    }
}

void leaf_spine(Topology& topology, Numbers numbers) {
    const std::size_t spines = add_switches(topology, numbers[1], "spine");
    const std::size_t leaves = add_switches(topology, numbers[0], "leaf");
    for (std::size_t spine = 0; spine < numbers[1]; ++spine) {
        for (std::size_t leaf = 0; leaf < numbers[0]; ++leaf) {
            add_link(topology, spines + spine, leaves + leaf);
        }
    }
}

void fat_tree(Topology& topology, Numbers numbers) {
    require(numbers[0] % 2 == 0, "a fat tree's K, the ports of each switch, must be even");
    const std::size_t half = numbers[0] / 2;
    const std::size_t in_a_layer = numbers[0] * half;
    const std::size_t cores = add_switches(topology, half * half, "core");
    const std::size_t aggregation = add_switches(topology, in_a_layer, "agg");
    const std::size_t edges = add_switches(topology, in_a_layer, "edge");
    for (std::size_t at = 0; at < in_a_layer; ++at) {
        for (std::size_t port = 0; port < half; ++port) {
            add_link(topology, cores + at % half * half + port, aggregation + at);
        }
        for (std::size_t port = 0; port < half; ++port) {
            add_link(topology, aggregation + at, edges + at / half * half + port);
        }
    }
}

/// A random tree, so that it is connected, and then random links until the mean degree is reached.
void random_mesh(Topology& topology, Numbers numbers) {
    const std::size_t count = numbers[0];
    const std::size_t degree = numbers.size() > 1 ? numbers[1] : std::min<std::size_t>(4, count - 1);
    require(degree < count, "the degree must be less than the number of switches");
    check_size(count, count * degree / 2);
    add_switches(topology, count);
    std::mt19937_64 random{numbers.size() > 2 ? numbers[2] : 1};
    std::set<std::pair<std::size_t, std::size_t>> pairs;
    for (std::size_t at = 1; at < count; ++at) {
        pairs.emplace(random() % at, at);
    }
    while (pairs.size() < count * degree / 2) {
        const std::size_t a = random() % count;
        const std::size_t b = random() % count;
        if (a < b) {
            pairs.emplace(a, b);
        }
    }
    for (const auto& [a, b] : pairs) {
        add_link(topology, a, b);
    }
}

struct Generator {
    std::string_view name;
    std::string_view example;
    std::size_t fewest_numbers;
    std::size_t most_numbers;
    void (*generate)(Topology&, Numbers);
};

constexpr std::array generators{
    Generator{"line", "3", 1, 1, [](Topology& made, Numbers n) { lattice(made, 1, n[0], false); }},
    Generator{"ring", "5", 1, 1, [](Topology& made, Numbers n) { lattice(made, 1, n[0], true); }},
    Generator{"grid", "3x4", 2, 2, [](Topology& made, Numbers n) { lattice(made, n[0], n[1], false); }},
    Generator{"torus", "6x6", 2, 2, [](Topology& made, Numbers n) { lattice(made, n[0], n[1], true); }},
    Generator{"full-mesh", "6", 1, 1, full_mesh},
    Generator{"leaf-spine", "4x2", 2, 2, leaf_spine},
    Generator{"fat-tree", "4", 1, 1, fat_tree},
    Generator{"random", "100,4,1", 1, 3, random_mesh},
};

/// Empty if the text is not numbers with "x" or "," between them.
std::vector<std::size_t> parse_numbers(std::string_view text) {
    std::vector<std::size_t> numbers;
    for (std::size_t start = 0; start <= text.size();) {
        const std::size_t end = std::min(text.find_first_of("xX,", start), text.size());
        const auto [stop, error] =
            std::from_chars(text.data() + start, text.data() + end, numbers.emplace_back());
        if (error != std::errc{} || stop != text.data() + end) {
            return {};
        }
        start = end + 1;
    }
    return numbers;
}

} // namespace

std::optional<Topology> built_in(std::string_view name) {
    if (const auto* paper = std::ranges::find(papers, name, &Paper::name); paper != papers.end()) {
        return from_paper(*paper);
    }
    const auto colon = name.find(':');
    const auto* generator = std::ranges::find(generators, name.substr(0, colon), &Generator::name);
    if (colon == std::string_view::npos || generator == generators.end()) {
        return std::nullopt;
    }
    const auto numbers = parse_numbers(name.substr(colon + 1));
    if (numbers.size() < generator->fewest_numbers || numbers.size() > generator->most_numbers) {
        throw std::runtime_error{fmt::format("write it like {}:{}", generator->name, generator->example)};
    }
    for (const std::size_t size : Numbers{numbers}.first(generator->fewest_numbers)) {
        require(size > 0, "a size must be at least 1");
        check_size(size, 0); // Before any two are multiplied.
    }
    Topology topology{.name = std::string{name}};
    generator->generate(topology, numbers);
    return topology;
}

std::string built_in_names() {
    std::string names;
    for (const Paper& paper : papers) {
        names += fmt::format("{}, ", paper.name);
    }
    for (const Generator& generator : generators) {
        names += fmt::format("{}:{}, ", generator.name, generator.example);
    }
    return names.substr(0, names.size() - 2);
}

} // namespace meshtree::topology
