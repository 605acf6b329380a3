#include "cli/doctor.hpp"

#include <algorithm>
#include <set>

#include "cli/cabling.hpp"
#include "cli/mesh.hpp"
#include "cli/mesh_subjects.hpp"
#include "common/command_line.hpp"
#include "common/json_text.hpp"
#include "common/management.hpp"
#include "topology/load.hpp"

namespace meshtree::cli {
namespace {

/// Each mesh is asked once.
json examine(const std::vector<std::string>& sockets) {
    json report{{"findings", json::array()}, {"links", json::array()}, {"switches", json::array()}};
    std::set<json> known;
    for (const std::string& socket : sockets) {
        const json bridge = ask_daemon(socket, "bridge");
        if (!sees_the_mesh(bridge)) {
            throw std::runtime_error{fmt::format(
                "the switch on {} is of release 0.1.0, which cannot see the mesh; upgrade it, or ask another",
                socket)};
        }
        if (known.contains(bridge.at("mac"))) {
            continue;
        }
        for (const auto& [key, subject] :
             {std::pair{"switches", "mesh"}, {"links", "links"}, {"findings", "findings"}}) {
            std::ranges::copy(ask_daemon(socket, subject), std::back_inserter(report.at(key)));
        }
        for (const json& it : report.at("switches")) {
            known.insert(it.at("mac"));
        }
    }
    return report;
}

std::string counted(const json& items, std::string_view one, std::string_view many) {
    return fmt::format("{} {}", items.size(), items.size() == 1 ? one : many);
}

} // namespace

int doctor(std::span<const std::string> args) {
    MeshChoice choice;
    std::string plan;
    bool as_json = false;
    CommandLine line{"meshtree doctor", "[--topology FILE] [OPTIONS]",
                     "Lists what is wrong with the cables and settings of a whole mesh, each with its cure.\n"
                     "The exit status is 1 if anything is."};
    line.add()("topology", po::value(&plan)->value_name("FILE"),
               "also compare the cables with this topology");
    line.add()("json", po::bool_switch(&as_json), "print JSON");
    choice.declare(line);
    if (!line.parse(args)) {
        return 0;
    }
    const std::optional<topology::Topology> planned =
        line.given("topology") ? std::optional{topology::load(plan)} : std::nullopt;
    json report = examine(choice.all_sockets());
    json& findings = report.at("findings");
    if (planned) {
        std::ranges::copy(compare_cabling(*planned, report.at("switches"), report.at("links")),
                          std::back_inserter(findings));
    }
    if (as_json) {
        fmt::print("{}\n", json_text(report, 2));
    } else {
        fmt::print("{}{}{}{} in {} and {}.\n", findings_text(findings), findings.empty() ? "" : "\n",
                   view_limits(report.at("links")),
                   findings.empty() ? "Nothing is wrong" : counted(findings, "finding", "findings"),
                   counted(report.at("switches"), "switch", "switches"),
                   counted(report.at("links"), "link", "links"));
    }
    return findings.empty() ? 0 : 1;
}

} // namespace meshtree::cli
