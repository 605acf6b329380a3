#include "cli/draw.hpp"

#include <cstring>
#include <fstream>

#include "cli/mesh.hpp"
#include "common/command_line.hpp"
#include "common/fields.hpp"
#include "sim/report/drawing.hpp"

namespace meshtree::cli {
namespace {

using sim::Picture;

Picture::Switch look_of(const Mesh::Switch& it) {
    if (!it.silence.empty()) {
        return {.lines = {{it.silence, false}}};
    }
    const json& bridge = it.bridge;
    Picture::Switch look;
    if (bridge.at("is_root") == true || member(bridge, "standby_mac") == it.mac) {
        look.title = bridge.at("is_root") == true ? "root" : "standby";
    }
    std::string place = cell(bridge.at("protocol"));
    for (const auto& [key, word] : {std::pair{"pvid", "VID"}, {"level", "level"}}) {
        place += bridge.contains(key) ? fmt::format(", {} {}", word, cell(bridge.at(key))) : "";
    }
    look.lines.push_back({place});
    look.lines.push_back(
        {fmt::format("knows {} host{}", cell(bridge.at("hosts")), bridge.at("hosts") == 1 ? "" : "s")});
    if (member(bridge, "draining") == true) {
        look.lines.push_back({"drained", false});
    }
    if (bridge.at("settled") == false) {
        look.lines.push_back({"not settled", false});
    }
    return look;
}

/// What is wrong at one end of a link, if anything.
std::string fault_at(const json& port) {
    if (member(port, "link") == false) {
        return "down";
    }
    const json& guard = member(spanning_tree_of(port), "guard");
    if (!guard.is_null()) {
        return cell(guard) + " guard";
    }
    return member(port, "reason").is_null() ? "" : cell(port.at("reason"));
}

/// AMSTP's ports do not say whether they are on the base tree, but the root port is.
bool is_on_the_tree(const Mesh::Switch& it, const json& port) {
    return !port.is_null() && (member(port, "neighbour_mac").is_null() || !member(port, "tree").is_null() ||
                               it.bridge.at("root_port") == port.at("number"));
}

void add_link(sim::Drawing& drawing, const Mesh& mesh, const Mesh::Link& link) {
    const Mesh::Switch& one = mesh.switches[link.a.node];
    const Mesh::Switch& other = mesh.switches[link.b.node];
    const json& a = one.port(link.a.port);
    const json& b = other.port(link.b.port);
    std::string fault = fault_at(a).empty() ? fault_at(b) : fault_at(a);
    if (fault.empty() && (link.loses_from_a || link.loses_from_b)) {
        fault = "cut";
    }
    drawing.edges.push_back({link.a.node, link.b.node, link.a.port, link.b.port, fault});

    Picture::Link kind = Picture::Link::dotted;
    if (member(a, "forwarding") != false && member(b, "forwarding") != false &&
        !(a.is_null() && b.is_null())) {
        kind =
            is_on_the_tree(one, a) || is_on_the_tree(other, b) ? Picture::Link::solid : Picture::Link::dashed;
    }
    drawing.picture.links.push_back(kind);
}

std::string picture_of(const Mesh& mesh) {
    sim::Drawing drawing{
        {.solid = "the root's tree", .dashed = "also in use", .dotted = "blocked or unknown"}};
    for (const Mesh::Switch& it : mesh.switches) {
        drawing.nodes.push_back({it.name, !it.silence.empty()});
        drawing.picture.switches.push_back(look_of(it));
    }
    for (const Mesh::Link& link : mesh.links) {
        add_link(drawing, mesh, link);
    }
    return to_svg(drawing);
}

} // namespace

int draw(std::span<const std::string> args) {
    MeshChoice choice;
    std::string file;
    CommandLine line{"meshtree draw", "[FILE] [--socket PATH ... | --lab NAME]",
                     "Draws running switches, their neighbours and their links as SVG, in FILE or on the\n"
                     "standard output."};
    line.positional("FILE", po::value(&file));
    choice.declare(line);
    if (!line.parse(args)) {
        return 0;
    }
    if (!file.empty() && file != "-" && !file.ends_with(".svg")) {
        throw std::invalid_argument{
            fmt::format("'{}' would be overwritten with SVG; name a file that ends in .svg", file)};
    }
    const std::string svg = picture_of(choice.look());
    if (file.empty() || file == "-") {
        fmt::print("{}", svg);
    } else if (!(std::ofstream{file} << svg << std::flush)) {
        throw std::runtime_error{
            fmt::format("cannot write {}: {}; name another file", file, std::strerror(errno))};
    }
    return 0;
}

} // namespace meshtree::cli
