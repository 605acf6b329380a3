// The keys are described in docs/lab.md. Switches, links and ports are numbered from 1.
#include "lab/report.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "common/table.hpp"
#include "lab/convergence.hpp"

namespace meshtree::lab {
namespace {

using nlohmann::json;

json or_null(const std::string& text) {
    return text.empty() ? json{} : json(text);
}

/// The lab's own name for a switch, as the protocol may shorten the names that it carries.
json name_at(const Survey& survey, const std::string& mac) {
    for (std::size_t node = 0; node < survey.switches.size() && !mac.empty(); ++node) {
        if (mac == survey.switches[node].mac || mac == to_string(port_mac({node, port_at(0)}))) {
            return survey.layout.name_of(node);
        }
    }
    return or_null(mac);
}

json describe_switch(const Lab& lab, const Survey& survey, std::size_t node) {
    static constexpr std::array states{"running", "frozen", "killed", "failed"};
    const SwitchStatus& status = survey.status.switches[node];
    const SwitchState& state = survey.switches[node];
    json vids = json::array();
    for (const json& vid : state.pvid.empty() ? json{} : ask_switch(lab, node, "vids")) {
        if (vid.at("tree") == "root") {
            vids.insert(vid.at("primary") == true ? vids.begin() : vids.end(), vid.at("vid"));
        }
    }
    return {{"name", survey.layout.name_of(node)},
            {"protocol", survey.layout.protocol(node)},
            {"state", states.at(static_cast<std::size_t>(status.state))},
            {"pid", status.pid != 0 ? json(status.pid) : json{}},
            {"failure", or_null(status.failure)},
            {"mac", or_null(state.mac)},
            {"root", name_at(survey, state.root_mac)},
            {"standby", name_at(survey, state.standby_mac)},
            {"spanning_tree_root", name_at(survey, state.spanning_tree_root_mac)},
            {"vids", vids},
            {"socket", lab.socket(node).string()},
            {"log", lab.log(node).string()},
            {"netns", lab.namespace_path(node)}};
}

json describe_end(const Survey& survey, topology::End end) {
    const PortState& port = survey.port(end);
    return {{"switch", survey.layout.name_of(end.node)},
            {"port", port_number(end.port)},
            {"interface", interface_name(end.port)},
            {"role", or_null(port.role)},
            {"reason", or_null(port.reason)},
            {"tree", or_null(port.tree)},
            {"state", or_null(port.state)},
            {"forwarding", port.forwards}};
}

json describe_link(const Survey& survey, std::size_t link) {
    static constexpr std::array states{"up", "cut", "silent", "one-way", "one-way"};
    const Cut cut = survey.status.links[link];
    const auto& ends = survey.layout.wiring.links[link];
    const PortState& a = survey.port(ends.a);
    const PortState& b = survey.port(ends.b);
    const char* role = "unused";
    if (cut == Cut::none && a.forwards && b.forwards) {
        const auto is_off_the_tree = [](const PortState& end) { return end.in_mesh && end.tree.empty(); };
        role = is_off_the_tree(a) || is_off_the_tree(b) ? "mesh" : "tree";
    }
    return {{"number", link + 1},
            {"a", describe_end(survey, ends.a)},
            {"b", describe_end(survey, ends.b)},
            {"state", states.at(static_cast<std::size_t>(cut))},
            {"loses_from",
             cut == Cut::a_to_b || cut == Cut::b_to_a ? json(cut == Cut::a_to_b ? "a" : "b") : json{}},
            {"role", role}};
}

json describe(const Lab& lab) {
    const Survey survey{lab};
    const Layout& layout = lab.layout();
    const std::string obstacle = find_obstacle(survey);
    json report{{"name", layout.plan.name},
                {"topology", layout.plan.topology.name},
                {"protocol", layout.plan.protocol},
                {"converged", obstacle.empty()},
                {"waiting_for", obstacle.empty() ? json{} : json(obstacle)},
                {"links", json::array()},
                {"hosts", json::array()}};
    for (std::size_t node = 0; node < layout.switch_count(); ++node) {
        report["switches"].push_back(describe_switch(lab, survey, node));
    }
    for (std::size_t link = 0; link < layout.wiring.links.size(); ++link) {
        report["links"].push_back(describe_link(survey, link));
    }
    for (const Host& host : layout.hosts) {
        report["hosts"].push_back(
            {{"name", host.name},
             {"switch", layout.name_of(host.at.node)},
             {"port", port_number(host.at.port)},
             {"interface", Host::interface},
             {"mac", to_string(host.mac)},
             {"ipv4", host.ipv4},
             {"ipv6", host.ipv6},
             {"netns", lab.namespace_path(layout.switch_count() + report["hosts"].size())}});
    }
    return report;
}

std::string cell(const json& value) {
    if (value.empty()) {
        return "-";
    }
    if (value.is_array()) {
        return fmt::format("{}", fmt::join(value.get<std::vector<std::string>>(), "  "));
    }
    return value.is_string() ? value.get<std::string>() : value.dump();
}

std::string place(const json& end) {
    return fmt::format("{} port {}", cell(end["switch"]), cell(end["port"]));
}

bool is_mixed(const json& report) {
    const json& rows = report["switches"];
    return std::any_of(rows.begin(), rows.end(),
                       [&](const json& row) { return row["protocol"] != report["protocol"]; });
}

std::string switches_table(const json& report) {
    const json& rows = report["switches"];
    std::vector<std::pair<std::string, std::string>> columns{
        {"SWITCH", "name"}, {"STATE", "state"}, {"ROOT", "root"}};
    if (is_mixed(report)) {
        columns.insert(columns.begin() + 1, {"PROTOCOL", "protocol"});
        columns.emplace_back("SPANNING-TREE-ROOT", "spanning_tree_root");
    }
    const auto has_vids = [](const json& row) {
        return kind_of(row["protocol"].get<std::string>()).traits.has_vids;
    };
    if (std::any_of(rows.begin(), rows.end(), has_vids)) {
        columns.emplace_back("VIDS (PRIMARY FIRST)", "vids");
    }
    std::vector<std::string> cells(columns.size());
    std::ranges::transform(columns, cells.begin(), [](const auto& column) { return column.first; });
    Table table{cells};
    for (const json& row : rows) {
        std::ranges::transform(columns, cells.begin(),
                               [&](const auto& column) { return cell(row[column.second]); });
        table.add_row(cells);
    }
    return table.text();
}

void print_tables(const json& report) {
    Table links{{"LINK", "FROM", "TO", "STATE", "ROLE"}};
    for (const json& row : report["links"]) {
        std::string state = row["state"];
        if (const json& end = row["loses_from"]; !end.is_null()) {
            state += fmt::format(" ({} is not heard)", cell(row[end.get<std::string>()]["switch"]));
        }
        links.add_row({cell(row["number"]), place(row["a"]), place(row["b"]), state, cell(row["role"])});
    }
    Table hosts{{"HOST", "AT", "IPV4", "IPV6", "MAC"}};
    for (const json& row : report["hosts"]) {
        hosts.add_row(
            {cell(row["name"]), place(row), cell(row["ipv4"]), cell(row["ipv6"]), cell(row["mac"])});
    }
    fmt::print("Lab '{}' runs {} on {}, and has {}.\n\n{}\n{}\n{}", cell(report["name"]),
               is_mixed(report) ? "a mixture" : cell(report["protocol"]), cell(report["topology"]),
               report["converged"] == true ? "converged" : "not converged: " + cell(report["waiting_for"]),
               switches_table(report), links.text(), hosts.text());
}

} // namespace

void print_report(const Lab& lab, bool as_json) {
    const json report = describe(lab);
    if (as_json) {
        fmt::print("{}\n", report.dump(2, ' ', false, json::error_handler_t::replace));
    } else {
        print_tables(report);
    }
}

} // namespace meshtree::lab
