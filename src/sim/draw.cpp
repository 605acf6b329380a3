#include "sim/draw.hpp"

#include <stdexcept>

#include <gvc.h>

#include "sim/picture.hpp"
#include "sim/tracer.hpp"

namespace meshtree::sim {
namespace {

constexpr const char* tree_colour = "#0b5cad";
constexpr const char* backup_colour = "#c2570c";
constexpr const char* other_colour = "#9aa3ad";

/// For a label in Graphviz's markup, so that a name stays text.
std::string escaped(std::string_view text) {
    std::string out;
    for (const char letter : text) {
        const bool special = std::string_view{"&<>\"'\\[]"}.find(letter) != std::string_view::npos;
        out += special ? fmt::format("&#{};", static_cast<int>(letter)) : std::string{letter};
        out += letter == '\\' ? "&#92;" : ""; // Graphviz reads \\N and the like even after entities.
    }
    return out;
}

/// A long VID is broken at its dots.
std::string wrapped(std::string_view text) {
    constexpr std::size_t line_length = 22;
    const std::size_t end = text.find('.', line_length);
    return end == std::string_view::npos ? escaped(text)
                                         : escaped(text.substr(0, end)) + "<br/>" + wrapped(text.substr(end));
}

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

std::string node_statement(NodeIndex node, const std::string& name, const Picture::Switch& look) {
    std::string label = fmt::format("<font point-size='14'><b>{}</b></font>", escaped(name));
    label += look.title.empty() ? "" : "&#160;" + escaped(look.title);
    for (const Picture::Line& line : look.lines) {
        label += fmt::format("<br/><font color='{}'>{}</font>", line.primary ? tree_colour : backup_colour,
                             wrapped(line.text));
    }
    return fmt::format("{} [label=<{}>, fillcolor=\"{}\"]\n", node, label,
                       look.title.empty() ? "white" : "#d6e8fa");
}

std::string dot_text(const Network& network, const Picture& picture) {
    std::string text =
        fmt::format("graph mesh {{\n"
                    "graph [overlap=prism, sep=\"+24\", splines={}, pad=0.3, fontname=Helvetica, "
                    "fontsize=11, label=<<br/>"
                    "<font color='{}'><b>Solid: {}.</b></font>  "
                    "<font color='{}'>Dashed: {}.</font>  "
                    "<font color='{}'>Dotted: {}.</font>>]\n"
                    "node [shape=box, style=\"rounded,filled\", fontname=Helvetica, fontsize=11]\n"
                    "edge [fontname=Helvetica, fontsize=9, labeldistance=1.3, labelangle=35, len=1.6]\n",
                    network.size() <= 100, tree_colour, escaped(picture.solid), backup_colour,
                    escaped(picture.dashed), other_colour, escaped(picture.dotted));
    for (NodeIndex node = 0; node < network.size(); ++node) {
        text += node_statement(node, network.name(node), picture.switches[node]);
    }
    const std::array looks{fmt::format("style=dotted, color=\"{}\"", other_colour),
                           fmt::format("style=dashed, penwidth=1.5, color=\"{}\"", backup_colour),
                           fmt::format("penwidth=3, color=\"{}\"", tree_colour)};
    for (std::size_t link = 0; link < picture.links.size(); ++link) {
        const auto [a, b] = network.wiring().links[link];
        text +=
            fmt::format("{} -- {} [taillabel={}, headlabel={}, {}]\n", a.node, b.node, port_number(a.port),
                        port_number(b.port), looks.at(static_cast<std::size_t>(picture.links[link])));
    }
    return text + "}\n";
}

} // namespace

std::string draw_svg(Network& network, const Audit& audit) {
    const std::string dot = dot_text(network, sketch(network, audit));
    const std::unique_ptr<GVC_t, decltype(&gvFreeContext)> context{gvContext(), gvFreeContext};
    const std::unique_ptr<Agraph_t, decltype(&agclose)> graph{agmemread(dot.c_str()), agclose};
    if (!graph || gvLayout(context.get(), graph.get(), "neato") != 0) {
        throw std::runtime_error{
            "Graphviz could not lay out the mesh; check that the package graphviz is installed"};
    }
    char* data = nullptr;
    unsigned size = 0;
    const bool rendered = gvRenderData(context.get(), graph.get(), "svg", &data, &size) == 0;
    std::string svg = rendered ? std::string{data, size} : "";
    gvFreeRenderData(data);
    gvFreeLayout(context.get(), graph.get());
    if (!rendered) {
        throw std::runtime_error{
            "Graphviz could not write SVG; check that the package graphviz is installed"};
    }
    return svg;
}

} // namespace meshtree::sim
