// DOT, through Graphviz's own parser. A node's identifier is the switch's name, as labels are for pictures.
#include <map>
#include <memory>
#include <stdexcept>
#include <unordered_map>

#include <cgraph.h>
#include <fmt/core.h>

#include "common/text_file.hpp"
#include "topology/formats.hpp"

namespace meshtree::topology {
namespace {

/// The library reports through a callback that takes no context, a few words at a time.
std::string complaint;

int collect(char* words) {
    complaint += words;
    return 0;
}

std::uint32_t speed_of(Agedge_t* edge) {
    std::string attribute = "speed";
    const char* speed = agget(edge, attribute.data());
    try {
        return parse_speed(speed != nullptr ? speed : "");
    } catch (const std::runtime_error& error) {
        throw std::runtime_error{
            fmt::format("link {} -- {}: {}", agnameof(agtail(edge)), agnameof(aghead(edge)), error.what())};
    }
}

} // namespace

Topology read_dot(const std::string& text) {
    complaint.clear();
    agseterrf(collect);
    agreadline(1);
    const std::unique_ptr<Agraph_t, int (*)(Agraph_t*)> graph{agmemread(text.c_str()), agclose};
    // A warning counts too: an unquoted 10G, for one, is read as two words.
    if (!graph || !complaint.empty()) {
        std::string_view cause = trim(std::string_view{complaint}.substr(0, complaint.find('\n')));
        if (const auto colon = cause.find(": "); colon != std::string_view::npos) {
            cause.remove_prefix(colon + 2); // "Error: " or "Warning: "
        }
        throw std::runtime_error{fmt::format("not valid DOT: {}", cause.empty() ? "it has no graph" : cause)};
    }

    Topology topology;
    std::unordered_map<Agnode_t*, std::size_t> indices;
    std::map<std::size_t, Agedge_t*> in_file_order;
    for (Agnode_t* node = agfstnode(graph.get()); node != nullptr; node = agnxtnode(graph.get(), node)) {
        indices[node] = topology.switches.size();
        topology.switches.emplace_back(agnameof(node));
        for (Agedge_t* edge = agfstout(graph.get(), node); edge != nullptr;
             edge = agnxtout(graph.get(), edge)) {
            in_file_order[std::size_t{AGSEQ(edge)}] = edge;
        }
    }
    for (const auto& [place, edge] : in_file_order) {
        topology.links.push_back({indices[agtail(edge)], indices[aghead(edge)], speed_of(edge)});
    }
    return topology;
}

} // namespace meshtree::topology
