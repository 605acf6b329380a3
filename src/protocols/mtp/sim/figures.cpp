#include "protocols/mtp/sim/figures.hpp"

#include <algorithm>

#include "mtp/bridge.hpp"

namespace meshtree::sim {

const mtp::Tree* tree_of(const Network& network, NodeIndex node) {
    if (!network.running(node)) {
        return nullptr;
    }
    const auto* bridge = dynamic_cast<const mtp::Bridge*>(&network.protocol(node));
    return bridge != nullptr ? &bridge->tree() : nullptr;
}

std::vector<std::size_t> links_of(const Network& network, const mtp::Vid& vid) {
    std::vector<std::size_t> links;
    for (const mtp::Hop& hop : vid.hops()) {
        links.push_back(
            network.port({Network::switch_with(hop.link.from), port_at(hop.link.port - 1U)}).index);
    }
    return links;
}

std::optional<double> backup_cover(const Network& network) {
    const auto& cables = network.wiring().links;
    std::vector<bool> has_detour(cables.size());
    for (std::size_t link = 0; link < cables.size(); ++link) {
        const std::vector<NodeIndex> parts = components(network, link);
        has_detour[link] = parts[cables[link].a.node] == parts[cables[link].b.node];
    }

    std::optional<double> cover;
    double cases = 0;
    double covered = 0;
    for (NodeIndex node = 0; node < network.size(); ++node) {
        const mtp::Tree* tree = tree_of(network, node);
        if (tree == nullptr) {
            continue;
        }
        std::vector<std::vector<std::size_t>> paths;
        for (const mtp::HeldVid& held : tree->root_vids()) {
            paths.push_back(links_of(network, *held.vid));
        }
        for (const std::size_t link : paths.front()) {
            const auto avoids = [link](const auto& path) { return std::ranges::count(path, link) == 0; };
            cases += has_detour[link] ? 1 : 0;
            covered += has_detour[link] && std::ranges::any_of(paths, avoids) ? 1 : 0;
        }
        cover = cases == 0 ? 1 : covered / cases;
    }
    return cover;
}

} // namespace meshtree::sim
