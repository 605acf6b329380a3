// GML and GraphML, through igraph. It keeps its handlers in globals, so one thread reads at a time.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <memory>
#include <stdexcept>

#include <fmt/core.h>
#include <igraph.h>
#include <libxml/xmlerror.h>

#include "common/text_file.hpp"
#include "topology/formats.hpp"

namespace meshtree::topology {
namespace {

std::string first_complaint;

void on_error(const char* reason, const char* /*file*/, int /*line*/, igraph_error_t /*code*/) {
    if (first_complaint.empty()) {
        first_complaint = trim(reason);
    }
    IGRAPH_FINALLY_FREE();
}

/// Empty if the attribute is missing, on this element or on all.
std::string attribute(const igraph_t& graph, igraph_attribute_elemtype_t kind, const char* name,
                      igraph_integer_t at) {
    igraph_attribute_type_t type{};
    if (!igraph_cattribute_has_attr(&graph, kind, name) ||
        igraph_cattribute_table.gettype(&graph, &type, kind, name) != IGRAPH_SUCCESS) {
        return "";
    }
    const bool of_vertex = kind == IGRAPH_ATTRIBUTE_VERTEX;
    if (type == IGRAPH_ATTRIBUTE_STRING) {
        return decode_text(of_vertex ? VAS(&graph, name, at) : EAS(&graph, name, at));
    }
    if (type != IGRAPH_ATTRIBUTE_NUMERIC) {
        return "";
    }
    const double number = of_vertex ? VAN(&graph, name, at) : EAN(&graph, name, at);
    return std::isnan(number) ? "" : fmt::format("{}", number);
}

Topology convert(const igraph_t& graph) {
    Topology topology;
    for (igraph_integer_t vertex = 0; vertex < igraph_vcount(&graph); ++vertex) {
        std::string& name = topology.switches.emplace_back();
        for (const char* source : {"label", "name", "id"}) {
            if (name.empty()) {
                name = attribute(graph, IGRAPH_ATTRIBUTE_VERTEX, source, vertex);
            }
        }
    }
    for (igraph_integer_t edge = 0; edge < igraph_ecount(&graph); ++edge) {
        const auto from = static_cast<std::size_t>(IGRAPH_FROM(&graph, edge));
        const auto to = static_cast<std::size_t>(IGRAPH_TO(&graph, edge));
        Link& link = topology.links.emplace_back(Link{std::min(from, to), std::max(from, to)});
        try {
            link.megabits = parse_speed(attribute(graph, IGRAPH_ATTRIBUTE_EDGE, "speed", edge));
        } catch (const std::runtime_error& error) {
            throw std::runtime_error{fmt::format("link {} -- {}: {}", topology.switches[link.a],
                                                 topology.switches[link.b], error.what())};
        }
    }
    // Programs that write these formats keep the order of nodes but not of edges.
    std::ranges::stable_sort(topology.links, {}, [](const Link& link) { return std::pair{link.a, link.b}; });
    return topology;
}

Topology read(std::string& text, std::string_view format, igraph_error_t (*parse)(igraph_t*, std::FILE*)) {
    igraph_set_attribute_table(&igraph_cattribute_table);
    igraph_set_error_handler(on_error);
    igraph_set_warning_handler(igraph_warning_handler_ignore);
    first_complaint.clear();
    xmlResetLastError();

    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream{fmemopen(text.data(), text.size(), "r"),
                                                                 std::fclose};
    igraph_t graph{};
    if (!stream || parse(&graph, stream.get()) != IGRAPH_SUCCESS) {
        // igraph passes on the XML parser's words without the line.
        const xmlError* xml = xmlGetLastError();
        throw std::runtime_error{
            xml != nullptr ? fmt::format("line {}: not valid {}: {}", xml->line, format, trim(xml->message))
                           : fmt::format("not valid {}: {}", format, first_complaint)};
    }
    const std::unique_ptr<igraph_t, void (*)(igraph_t*)> owner{&graph, igraph_destroy};
    return convert(graph);
}

} // namespace

Topology read_gml(std::string text) {
    return read(text, "GML", igraph_read_graph_gml);
}

Topology read_graphml(std::string text) {
    // The text is UTF-8 by now, whatever its declaration says.
    if (const auto end = text.find("?>"); trim(text).starts_with("<?xml") && end != std::string::npos) {
        const std::string_view declaration{text.data(), end};
        text.replace(0, end + 2, "<!--" + std::string(std::ranges::count(declaration, '\n'), '\n') + "-->");
    }
    return read(text, "GraphML", [](igraph_t* graph, std::FILE* stream) {
        return igraph_read_graph_graphml(graph, stream, 0);
    });
}

} // namespace meshtree::topology
