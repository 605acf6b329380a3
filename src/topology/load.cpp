// A file's format is told by its extension or, failing that, by how it begins, so that pipes work too.
#include "topology/load.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <stdexcept>
#include <unordered_map>

#include <fmt/core.h>

#include "common/safe_text.hpp"
#include "common/text_file.hpp"
#include "topology/formats.hpp"

namespace meshtree::topology {
namespace {

std::string_view without_leading_comments(std::string_view text) {
    for (text = trim(text); text.starts_with('#') || text.starts_with("//") || text.starts_with("/*");) {
        const std::string_view close = text.starts_with("/*") ? "*/" : "\n";
        const auto end = text.find(close);
        text = end == std::string_view::npos ? std::string_view{} : trim(text.substr(end + close.size()));
    }
    return text;
}

std::string guess_extension(std::string_view text) {
    const std::string start = lower_case(without_leading_comments(text).substr(0, 512));
    const auto starts_with_any = [&](std::initializer_list<std::string_view> words) {
        return std::ranges::any_of(words, [&](std::string_view word) { return start.starts_with(word); });
    };
    if (start.starts_with('<')) {
        return ".graphml";
    }
    if (start.starts_with('{') || start.starts_with('[')) {
        throw std::runtime_error{"JSON is not read; use an edge list, DOT, GML or GraphML"};
    }
    const auto bracket = start.find_first_of("[{");
    if (bracket != std::string::npos &&
        starts_with_any({"graph", "digraph", "strict", "creator", "version"})) {
        return start[bracket] == '[' ? ".gml" : ".dot";
    }
    return "";
}

Topology read(const std::string& text, std::string extension) {
    if (extension != ".gml" && extension != ".graphml" && extension != ".dot" && extension != ".gv") {
        extension = guess_extension(text);
    }
    if (extension.empty() || trim(text).empty()) {
        return read_edge_list(text);
    }
    if (extension == ".gml") {
        return read_gml(text);
    }
    return extension == ".graphml" ? read_graphml(text) : read_dot(text);
}

std::string printable(std::string text) {
    std::ranges::replace_if(text, [](unsigned char c) { return std::iscntrl(c) != 0; }, ' ');
    return safe_text(trim(text));
}

/// The second "Paris" becomes "Paris_2", unless another switch is called that already.
void make_names_unique(std::vector<std::string>& names) {
    std::unordered_map<std::string, unsigned> uses;
    for (std::size_t at = 0; at < names.size(); ++at) {
        names[at] = printable(names[at]);
        if (names[at].empty()) {
            names[at] = std::to_string(at + 1);
        }
        uses[names[at]] = 0;
    }
    for (std::string& name : names) {
        unsigned& count = uses[name];
        if (++count > 1) {
            while (!uses.emplace(fmt::format("{}_{}", name, count), 1).second) {
                ++count;
            }
            name = fmt::format("{}_{}", name, count);
        }
    }
}

template <typename Make>
Topology blaming(const std::string& source, Make make) {
    try {
        return make();
    } catch (const std::runtime_error& error) {
        throw std::runtime_error{printable(fmt::format("{}: {}", source, error.what()))};
    }
}

} // namespace

Topology load(const std::string& name_or_path) {
    Topology topology = blaming(name_or_path, [&] { return built_in(name_or_path).value_or(Topology{}); });
    if (!topology.switches.empty()) {
        return topology;
    }
    const std::filesystem::path path{name_or_path};
    if (std::error_code error; !exists(path, error) && !error) {
        throw std::runtime_error{fmt::format("{}: no such file or topology; name a file, or one of {}",
                                             name_or_path, built_in_names())};
    }
    const std::string text = read_text_file(path, max_file_bytes);
    return blaming(name_or_path, [&] {
        Topology found = read(text, lower_case(path.extension().string()));
        if (found.switches.empty()) {
            throw std::runtime_error{"it has no switches; write one link a line, such as 'A B'"};
        }
        check_size(found.switches.size(), found.links.size());
        make_names_unique(found.switches);
        found.name = printable(path.stem().string());
        return found;
    });
}

std::string help() {
    return "TOPOLOGY is one of\n"
           "  one-loop, two-loops, six-bridges, lecture         from the papers\n"
           "  line:N, ring:N, grid:RxC, torus:RxC, full-mesh:N, leaf-spine:LEAVESxSPINES, fat-tree:K,\n"
           "  random:N[,DEGREE[,SEED]]                          generated\n"
           "  FILE                                              an edge list, DOT, GML or GraphML\n"
           "Its first switch is root, and its second stands by.\n";
}

} // namespace meshtree::topology
