#include "cli/path.hpp"

#include <map>

#include "cli/host_address.hpp"
#include "cli/path_trace.hpp"
#include "cli/sample_frame.hpp"
#include "common/command_line.hpp"
#include "common/fields.hpp"
#include "common/former_names.hpp"
#include "common/ip_text.hpp"
#include "common/json_text.hpp"
#include "common/table.hpp"

namespace meshtree::cli {
namespace {

/// The source when none is given. It is locally administered, and no lab's.
constexpr Mac some_host{0x024d'5450'ffff};

struct Question {
    std::string destination;
    std::string source;
    std::string at;
    std::string port;
    std::optional<unsigned> vlan;
    std::string flow;
};

/// That of the two hosts' pings, if both are named by IP address.
std::string flow_of(const Question& question) {
    const std::size_t size = read_ip_address(question.source).size();
    const bool by_ip = size != 0 && size == read_ip_address(question.destination).size();
    return question.flow.empty() && by_ip ? fmt::format("icmp,{},{}", question.source, question.destination)
                                          : question.flow;
}

/// One row for each VLAN that the switch has the host in.
json entries(const Mesh::Switch& it, Mac host, std::optional<unsigned> vlan) {
    const json filter{{"subject", "hosts"}, {"mac", to_string(host)}, {"vlan", vlan ? json(*vlan) : json{}}};
    return it.silence.empty() ? it.ask("show", filter) : json::array();
}

/// Where a host's frames enter: at its own port or, failing that, at the first that has heard it.
Start start_from(const Mesh& mesh, Mac source, const Question& question) {
    const auto allowed = [&](std::size_t node) {
        return question.at.empty() || node == mesh.find_switch(question.at);
    };
    const auto host = std::ranges::find(mesh.hosts, source, &Mesh::Host::mac);
    if (host != mesh.hosts.end() && allowed(host->at.node)) {
        return {host->at.node, host->at.port, question.vlan.value_or(0)};
    }
    std::optional<Start> best;
    for (std::size_t node = 0; node < mesh.switches.size(); ++node) {
        const json rows = allowed(node) ? entries(mesh.switches[node], source, question.vlan) : json::array();
        if (rows.size() > 1) {
            throw std::invalid_argument{
                fmt::format("{} is in several VLANs; choose one with --vlan", to_string(source))};
        }
        if (rows.empty() || rows[0].at("port").is_null()) {
            continue;
        }
        const Start here{node, rows[0].at("port"), rows[0].at("vlan")};
        if (!leads_to_a_switch(mesh, {node, rows[0].at("port")})) {
            return here;
        }
        best = best.value_or(here);
    }
    if (!best) {
        throw std::runtime_error{fmt::format("no switch that was asked has {} at a port; give its switch's "
                                             "--socket, or say where the frame enters with --at and --port",
                                             to_string(source))};
    }
    return *best;
}

Start find_start(const Mesh& mesh, Mac destination, Mac source, const Question& question) {
    if (!question.source.empty() && question.port.empty()) {
        return start_from(mesh, source, question);
    }
    Start start{question.at.empty() ? 0 : mesh.find_switch(question.at),
                question.port.empty() ? json{} : json(question.port), question.vlan.value_or(0)};
    if (question.port.empty() && !question.vlan) {
        const json rows = entries(mesh.switches[start.node], destination, {});
        start.vlan = rows.size() == 1 ? rows[0].at("vlan").get<unsigned>() : 0;
    }
    return start;
}

std::string remark(const json& hop) {
    static const std::map<std::string, std::string> words{
        {"search", "it has no path yet, and would hold the frame and ask the mesh for one"},
        {"consume", "the frame is for the switch itself"}};
    if (const auto found = words.find(hop.at("action")); found != words.end()) {
        return found->second;
    }
    if (!hop.at("other_ports").empty()) {
        return "other flows leave by port " + cell(hop.at("other_ports"), " or ");
    }
    return hop.at("reason").is_null() ? "" : std::string{standard_name(cell(hop.at("reason")))};
}

std::string hops_table(const json& hops) {
    Table table{{"SWITCH", "IN", "ACTION", "OUT", "TO", "NOTE"}};
    for (const json& hop : hops) {
        const auto add = [&](const std::string& out, const std::string& to, const std::string& note) {
            table.add_row(
                {cell(hop.at("switch_name")), cell(hop.at("port")), cell(hop.at("action")), out, to, note});
        };
        if (hop.at("exits").empty()) {
            add("-", "-", remark(hop));
        }
        for (const json& exit : hop.at("exits")) {
            const bool to_hosts = exit.at("leads_to") == "hosts" && exit.at("next").is_null();
            add(noted("", "port", "name").read(exit),
                to_hosts ? "hosts" : noted("", "next", "next_port", "port ").read(exit),
                exit.at("note").is_null() ? remark(hop) : cell(exit.at("note")));
        }
    }
    return table.text();
}

/// Adds what follows from the hops.
void conclude(json& report) {
    std::size_t host_ports = 0;
    report.update({{"flooded_at", nullptr}, {"known_until", nullptr}});
    const auto note_first = [&](const char* key, bool holds, const json& hop) {
        report[key] = holds && report[key].is_null() ? hop.at("switch_name") : report[key];
    };
    for (const json& hop : report.at("hops")) {
        note_first("flooded_at", hop.at("action") == "flood" || hop.at("action") == "race", hop);
        note_first("known_until", hop.at("action") == "search", hop);
        for (const json& exit : hop.at("exits")) {
            note_first("known_until", exit.at("leads_to") == "unknown", hop);
            host_ports += exit.at("leads_to") == "hosts" ? 1 : 0;
        }
    }
    report["host_ports"] = host_ports;
}

std::string conclusion(const json& report, Mac destination) {
    std::string text;
    if (!report.at("flooded_at").is_null()) {
        text = fmt::format("It is flooded from switch {}, {}. ", cell(report.at("flooded_at")),
                           destination.is_group() ? "as its address is a group's"
                                                  : "which knows no way to that address");
    }
    const auto reached = report.at("host_ports").get<std::size_t>();
    if (reached > 0) {
        text += fmt::format("It leaves by {} host port{}. ", reached, reached == 1 ? "" : "s");
    }
    if (!report.at("known_until").is_null()) {
        text +=
            fmt::format("What becomes of it after switch {} is not known. ", cell(report.at("known_until")));
    } else if (reached == 0) {
        text += "It reaches no host. ";
    }
    text.back() = '\n';
    return text;
}

} // namespace

int path(std::span<const std::string> args) {
    Question question;
    MeshChoice choice;
    bool as_json = false;
    CommandLine line{"meshtree path", "HOST [--from HOST] [OPTIONS]",
                     "Prints the way that a frame to HOST would take now, through every switch that can be\n"
                     "asked. HOST is a MAC address, an IP address, or the name of a lab's host. Nothing is\n"
                     "sent, except a request by ARP or neighbour discovery for an IP address."};
    line.positional("HOST", po::value(&question.destination)->required());
    const auto set_vlan = [&](const std::string& text) { question.vlan = parse_number(text, 0, 4094); };
    // clang-format off
    line.add()
        ("from", po::value(&question.source)->value_name("HOST"),
         "its source, at whose port it enters (default: a new host on the first switch)")
        ("at", po::value(&question.at)->value_name("SWITCH"), "the switch where it enters")
        ("port", po::value(&question.port)->value_name("PORT"), "the port where it enters")
        ("vlan", po::value<std::string>()->value_name("N")->notifier(set_vlan),
         "its VLAN (default: the port's, or the one that the host is known in)")
        ("flow", po::value(&question.flow)->value_name("FLOW"),
         "its IP addresses and ports, which choose among equal paths: tcp,10.0.0.1,40000,10.0.0.6,80 or "
         "icmp,fd00::1,fd00::6")
        ("json", po::bool_switch(&as_json), "print JSON");
    // clang-format on
    choice.declare(line);
    if (!line.parse(args)) {
        return 0;
    }

    const Mesh mesh = choice.look();
    const Mac destination = address_of(mesh, question.destination, question.vlan);
    const Mac source = question.source.empty() ? some_host : address_of(mesh, question.source, question.vlan);
    const auto frame = sample_frame(destination, source, flow_of(question));
    const Start start = find_start(mesh, destination, source, question);
    json report{{"destination", to_string(destination)},
                {"source", to_string(source)},
                {"hops", follow(mesh, start, frame)}};
    conclude(report);
    if (as_json) {
        fmt::print("{}\n", json_text(report, 2));
    } else {
        fmt::print("{}\n{}", hops_table(report.at("hops")), conclusion(report, destination));
    }
    return 0;
}

} // namespace meshtree::cli
