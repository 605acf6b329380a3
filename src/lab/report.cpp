// The keys are described in docs/lab.md. Switches, links and ports are numbered from 1.
#include "lab/report.hpp"

#include <array>

#include <fmt/format.h>

#include "common/table.hpp"
#include "lab/survey.hpp"

namespace meshtree::lab {
namespace {

using nlohmann::json;

json field(const json& object, const char* key) {
    return object.contains(key) ? object[key] : json{};
}

/// The lab's own name for a switch, as the protocol may shorten the names that it carries.
json name_at(const Survey& survey, const json& mac) {
    for (std::size_t node = 0; node < survey.switches.size() && !mac.is_null(); ++node) {
        if (mac == field(survey.switches[node].bridge, "mac") ||
            mac == to_string(port_mac({node, port_at(0)}))) {
            return survey.layout.name_of(node);
        }
    }
    return mac;
}

json describe_switch(const Lab& lab, const Survey& survey, std::size_t node) {
    static constexpr std::array states{"running", "frozen", "killed", "failed"};
    const SwitchStatus& status = survey.status.switches[node];
    const json& bridge = survey.switches[node].bridge;
    json vids = json::array();
    for (const json& vid : bridge.is_null() ? json{} : ask_switch(lab, node, "vids")) {
        if (vid.at("tree") == "root") {
            vids.insert(vid.at("primary") == true ? vids.begin() : vids.end(), vid.at("vid"));
        }
    }
    return {{"name", survey.layout.name_of(node)},
            {"state", states.at(static_cast<std::size_t>(status.state))},
            {"pid", status.pid != 0 ? json(status.pid) : json{}},
            {"failure", !status.failure.empty() ? json(status.failure) : json{}},
            {"mac", field(bridge, "mac")},
            {"root", name_at(survey, field(bridge, "root_mac"))},
            {"standby", name_at(survey, field(bridge, "standby_mac"))},
            {"vids", vids},
            {"socket", lab.socket(node).string()},
            {"log", lab.log(node).string()},
            {"netns", lab.namespace_path(node)}};
}

json describe_end(const Survey& survey, topology::End end) {
    const json& ports = survey.switches[end.node].ports;
    const json port = index(end.port) < ports.size() ? ports[index(end.port)] : json{};
    return {{"switch", survey.layout.name_of(end.node)}, {"port", port_number(end.port)},
            {"interface", interface_name(end.port)},     {"role", field(port, "role")},
            {"reason", field(port, "reason")},           {"tree", field(port, "tree")}};
}

json describe_link(const Survey& survey, std::size_t link) {
    static constexpr std::array states{"up", "cut", "silent", "one-way", "one-way"};
    const Cut cut = survey.status.links[link];
    const json a = describe_end(survey, survey.layout.wiring.links[link].a);
    const json b = describe_end(survey, survey.layout.wiring.links[link].b);
    const char* role = "unused";
    if (a["role"] == "mt" && b["role"] == "mt") {
        role = a["tree"].is_null() || b["tree"].is_null() ? "mesh" : "tree";
    } else if (cut == Cut::none && a["role"] == "forwarding" && b["role"] == "forwarding") {
        role = "tree";
    }
    return {{"number", link + 1},
            {"a", a},
            {"b", b},
            {"state", states.at(static_cast<std::size_t>(cut))},
            {"loses_from",
             cut == Cut::a_to_b || cut == Cut::b_to_a ? json(cut == Cut::a_to_b ? "a" : "b") : json{}},
            {"role", role}};
}

json describe(const Lab& lab) {
    const Survey survey{lab};
    const Layout& layout = lab.layout();
    const std::string obstacle = survey.obstacle();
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

void print_tables(const json& report) {
    Table switches{{"SWITCH", "STATE", "ROOT", "VIDS (PRIMARY FIRST)"}};
    for (const json& row : report["switches"]) {
        switches.add_row({cell(row["name"]), cell(row["state"]), cell(row["root"]), cell(row["vids"])});
    }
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
               cell(report["protocol"]), cell(report["topology"]),
               report["converged"] == true ? "converged" : "not converged: " + cell(report["waiting_for"]),
               switches.text(), links.text(), hosts.text());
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
