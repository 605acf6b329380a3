#include "daemon/link_state/redundancy.hpp"

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/biconnected_components.hpp>

namespace meshtree::daemon {

/// Such a link is a biconnected component by itself.
std::vector<const MeshView::Link*> cut_links(std::span<const MeshView::Link> links) {
    struct Edge {
        std::vector<const MeshView::Link*> parallel;
        std::size_t component = 0;
    };
    boost::adjacency_list<boost::setS, boost::vecS, boost::undirectedS, boost::no_property, Edge> graph;
    std::map<std::string, std::size_t> vertices;
    const auto vertex = [&](const std::string& mac) {
        return vertices.emplace(mac, vertices.size()).first->second;
    };
    for (const MeshView::Link& link : links) {
        if (link.state == "up" && link.a.mac != link.b.mac) {
            const std::size_t a = vertex(link.a.mac);
            const std::size_t b = vertex(link.at_a->peer == "release" ? "" : link.b.mac);
            graph[boost::add_edge(a, b, graph).first].parallel.push_back(&link);
        }
    }
    std::vector<std::size_t> sizes(boost::biconnected_components(graph, get(&Edge::component, graph)));
    const auto edges = boost::make_iterator_range(boost::edges(graph));
    for (const auto edge : edges) {
        sizes[graph[edge].component] += graph[edge].parallel.size();
    }
    std::vector<const MeshView::Link*> cuts;
    for (const auto edge : edges) {
        if (sizes[graph[edge].component] == 1) {
            cuts.push_back(graph[edge].parallel.front());
        }
    }
    return cuts;
}

} // namespace meshtree::daemon
