#include "sim/report/drawing.hpp"

#include <array>
#include <memory>
#include <stdexcept>

#include <fmt/core.h>
#include <gvc.h>

#include "common/safe_text.hpp"

namespace meshtree::sim {
namespace {

constexpr const char* tree_colour = "#0b5cad";
constexpr const char* backup_colour = "#c2570c";
constexpr const char* fault_colour = "#c1121f";
constexpr const char* other_colour = "#9aa3ad";

/// For a label in Graphviz's markup, so that a name stays text.
std::string escaped(std::string_view text) {
    std::string out;
    for (const char letter : safe_text(text)) {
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

std::string node_statement(std::size_t number, const Drawing::Node& node, const Picture::Switch& look) {
    std::string label = fmt::format("<font point-size='14'><b>{}</b></font>", escaped(node.name));
    label += look.title.empty() ? "" : fmt::format("&#160;&#160;{}", escaped(look.title));
    for (const Picture::Line& line : look.lines) {
        label += fmt::format("<br/><font color='{}'>{}</font>", line.primary ? tree_colour : backup_colour,
                             wrapped(line.text));
    }
    return fmt::format("{} [label=<{}>, fillcolor=\"{}\"{}]\n", number, label,
                       look.title.empty() ? "white" : "#d6e8fa",
                       node.faint ? ", style=\"rounded,dashed\", fontcolor=\"#5b6570\"" : "");
}

std::string edge_statement(const Drawing::Edge& edge, Picture::Link kind) {
    const std::array looks{fmt::format("style=dotted, color=\"{}\"", other_colour),
                           fmt::format("style=dashed, penwidth=1.5, color=\"{}\"", backup_colour),
                           fmt::format("penwidth=3, color=\"{}\"", tree_colour)};
    const std::string look =
        edge.fault.empty()
            ? looks.at(static_cast<std::size_t>(kind))
            : fmt::format(
                  "style=dotted, penwidth=2, color=\"{0}\", "
                  "label=<<table border='0' bgcolor='white'><tr><td><font color='{0}'>{1}</font></td></tr>"
                  "</table>>",
                  fault_colour, escaped(edge.fault));
    return fmt::format("{} -- {} [taillabel={}, headlabel={}, {}]\n", edge.a, edge.b, edge.a_port,
                       edge.b_port, look);
}

std::string key(const Picture& picture) {
    const auto entry = [](const char* colour, const char* style, const std::string& meaning) {
        return meaning.empty()
                   ? ""
                   : fmt::format("<font color='{}'>{}: {}.</font>  ", colour, style, escaped(meaning));
    };
    return entry(tree_colour, "Solid", picture.solid) + entry(backup_colour, "Dashed", picture.dashed) +
           entry(other_colour, "Dotted", picture.dotted);
}

std::string dot_text(const Drawing& drawing) {
    std::string text =
        fmt::format("graph mesh {{\n"
                    "graph [overlap=prism, sep=\"+24\", splines={}, pad=0.3, fontname=Helvetica, "
                    "fontsize=11, label=<<br/>{}>]\n"
                    "node [shape=box, style=\"rounded,filled\", fontname=Helvetica, fontsize=11]\n"
                    "edge [fontname=Helvetica, fontsize=9, labeldistance=1.8, labelangle=25, len=1.6]\n",
                    drawing.nodes.size() <= 100, key(drawing.picture));
    for (std::size_t node = 0; node < drawing.nodes.size(); ++node) {
        text += node_statement(node, drawing.nodes[node], drawing.picture.switches[node]);
    }
    for (std::size_t link = 0; link < drawing.edges.size(); ++link) {
        text += edge_statement(drawing.edges[link], drawing.picture.links[link]);
    }
    return text + "}\n";
}

} // namespace

std::string to_svg(const Drawing& drawing) {
    const std::string dot = dot_text(drawing);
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
