#include "sim/report/draw.hpp"

#include "sim/checks/tracer.hpp"
#include "sim/report/drawing.hpp"

namespace meshtree::sim {
namespace {

Picture sketch(Network& network, const Audit& audit) {
    Picture picture{.switches = std::vector<Picture::Switch>(network.size()),
                    .solid = "crossed by a broadcast from " + network.host_name(0),
                    .dashed = "other links that carry unicast",
                    .dotted = "unused"};
    for (const std::uint64_t load : audit.link_load) {
        picture.links.push_back(load != 0 ? Picture::Link::dashed : Picture::Link::dotted);
    }
    Tracer tracer{network};
    const std::vector<NodeIndex> parts = components(network);
    for (HostIndex host = 0; host < network.host_count(); ++host) {
        const NodeIndex node = network.host_port(host).node;
        for (const Hop& hop : parts[node] == node ? tracer.follow({host}) : std::span<const Hop>{}) {
            const auto& [peer, link] = network.port(hop.from);
            if (peer && network.decide({*peer, {host}, hop.envelope}).admitted) {
                picture.links[link] = Picture::Link::solid;
            }
        }
    }
    network.model().annotate(picture);
    return picture;
}

} // namespace

std::string draw_svg(Network& network, const Audit& audit) {
    Drawing drawing{sketch(network, audit)};
    for (NodeIndex node = 0; node < network.size(); ++node) {
        drawing.nodes.push_back({network.name(node)});
    }
    for (const auto& [a, b] : network.wiring().links) {
        drawing.edges.push_back({a.node, b.node, port_number(a.port), port_number(b.port)});
    }
    return to_svg(drawing);
}

} // namespace meshtree::sim
