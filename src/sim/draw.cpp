#include "sim/draw.hpp"

#include <stdexcept>

#include <gvc.h>

#include "sim/models/mtp_figures.hpp"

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

std::string vid_text(const mtp::Vid& vid) {
    constexpr std::size_t hops_a_line = 12;
    std::string text = "1";
    for (std::size_t i = 0; i < vid.hops().size(); ++i) {
        text +=
            fmt::format("{}.{}", i % hops_a_line == hops_a_line - 1 ? "<br/>" : "", vid.hops()[i].link.port);
    }
    return text;
}

std::string node_statement(const Network& network, NodeIndex node) {
    std::string label = fmt::format("<font point-size='14'><b>{}</b></font>", escaped(network.name(node)));
    const char* fill = "white";
    if (const mtp::Tree* tree = tree_of(network, node)) {
        if (!tree->pvid().port) {
            label += "&#160;root";
            fill = "#d6e8fa";
        } else if (!tree->standby_vids().front().port) {
            label += "&#160;standby";
            fill = "#eef4fb";
        }
        for (const mtp::HeldVid& held : tree->root_vids()) {
            label += fmt::format("<br/><font color='{}'>{}</font>",
                                 held == tree->pvid() ? tree_colour : backup_colour, vid_text(*held.vid));
        }
    }
    return fmt::format("{} [label=<{}>, fillcolor=\"{}\"]\n", node, label, fill);
}

std::string dot_text(const Simulation& simulation) {
    const Network& network = simulation.network();
    const auto& cables = network.wiring().links;
    std::string text =
        fmt::format("graph mesh {{\n"
                    "graph [overlap=prism, sep=\"+24\", splines={}, pad=0.3, fontname=Helvetica, "
                    "fontsize=11, label=<<br/>"
                    "<font color='{}'><b>Solid: the primary tree and PVIDs.</b></font>  "
                    "<font color='{}'>Dashed: further links of backup VIDs.</font>  "
                    "<font color='{}'>Dotted: on no VID of the root.</font>>]\n"
                    "node [shape=box, style=\"rounded,filled\", fontname=Helvetica, fontsize=11]\n"
                    "edge [fontname=Helvetica, fontsize=9, labeldistance=1.3, labelangle=35, len=1.6]\n",
                    network.size() <= 100, tree_colour, backup_colour, other_colour);

    std::vector<bool> on_vid(cables.size());
    for (NodeIndex node = 0; node < network.size(); ++node) {
        text += node_statement(network, node);
        if (const mtp::Tree* tree = tree_of(network, node)) {
            for (const mtp::HeldVid& held : tree->root_vids()) {
                for (const std::size_t link : links_of(network, *held.vid)) {
                    on_vid[link] = true;
                }
            }
        }
    }
    for (std::size_t link = 0; link < cables.size(); ++link) {
        std::string look = fmt::format("style=dotted, color=\"{}\"", other_colour);
        if (simulation.checker().floods(link)) {
            look = fmt::format("penwidth=3, color=\"{}\"", tree_colour);
        } else if (on_vid[link]) {
            look = fmt::format("style=dashed, penwidth=1.5, color=\"{}\"", backup_colour);
        }
        const auto [a, b] = cables[link];
        text += fmt::format("{} -- {} [taillabel={}, headlabel={}, {}]\n", a.node, b.node,
                            port_number(a.port), port_number(b.port), look);
    }
    return text + "}\n";
}

} // namespace

std::string draw_svg(const Simulation& simulation) {
    const std::unique_ptr<GVC_t, decltype(&gvFreeContext)> context{gvContext(), gvFreeContext};
    const std::unique_ptr<Agraph_t, decltype(&agclose)> graph{agmemread(dot_text(simulation).c_str()),
                                                              agclose};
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
