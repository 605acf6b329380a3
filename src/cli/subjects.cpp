#include "cli/subjects.hpp"

#include <array>
#include <map>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "cli/mesh_subjects.hpp"
#include "common/fields.hpp"
#include "common/former_names.hpp"
#include "common/safe_text.hpp"
#include "common/table.hpp"
#include "protocols/module.hpp"

namespace meshtree::cli {
namespace {

using namespace std::chrono_literals;

/// The keys of a spanning tree are those of the bridge itself in a standard bridge, and else of its
/// `spanning_tree`.
std::string bridge(const json& answer) {
    const auto root = [](const json& tree) {
        return member(tree, "is_root") == true && !tree.contains("root_name")
                   ? fmt::format("this switch ({})", cell(tree.at("root_mac")))
                   : named("", "root_name", "root_mac").read(tree);
    };
    // A later release's switch may run a protocol that this one does not know.
    const protocols::Module* module = protocols::try_find(answer.at("protocol").get<std::string>());
    std::vector<Field> fields{
        named("Switch", "name", "mac"), {"Protocol", "protocol"},           {"Priority", "priority"},
        {"Root", "root_mac", root},     {"Root priority", "root_priority"},
    };
    if (module != nullptr && module->bridge_fields != nullptr) {
        std::ranges::move(module->bridge_fields(), std::back_inserter(fields));
    }
    fields.insert(fields.end(), {
                                    {"Root port", "root_port"},
                                    {"Root path cost", "root_path_cost"},
                                    noted("Uplink", "uplink_mac", "uplink_port", "port "),
                                    {"Settled", "settled"},
                                    member(answer, "draining") == true
                                        ? Field{"Drained; transit neighbours on ports", "dependants"}
                                        : Field{},
                                    {"Topology changes", "topology_changes"},
                                    {"Switches", "switches"},
                                    {"Ports", "ports"},
                                    noted("Hosts", "hosts", "max_hosts", "room for "),
                                    module != nullptr && !module->traits.meshed
                                        ? Field{}
                                        : duration("Hello interval", "hello_interval_us", 1us),
                                    duration("Hello time", "hello_time_ms", 1ms),
                                    duration("Max age", "max_age_ms", 1ms),
                                    duration("Forward delay", "forward_delay_ms", 1ms),
                                    {"MTU", "mtu"},
                                    duration("Ageing time", "ageing_time_ms", 1ms),
                                    noted("Workers", "workers", "poll"),
                                    duration("Running for", "uptime_s", 1s),
                                    {"Version", "version"},
                                });
    const json& edge = member(answer, "spanning_tree");
    std::string unsaved;
    for (const json& line : member(answer, "unsaved")) {
        unsaved += fmt::format(
            "{}  {}\n", unsaved.empty() ? "\nUnsaved: the running configuration differs from the file\n" : "",
            cell(line));
    }
    return sheet(answer, fields) + unsaved +
           (edge.is_null() ? "" : "\nSpanning tree at the edge\n" + sheet(edge, fields));
}

std::string link(const json& port) {
    const json& megabits = member(port, "megabits");
    if (!port.at("link") || megabits.is_null()) {
        return port.at("link") ? "up" : "down";
    }
    return "up " + speed(megabits);
}

Field last_change() {
    return {"LAST-CHANGE", "last_change_us", [](const json& port) {
                return fmt::format("{}, {}", ago(port.at("last_change_us")), cell(port.at("last_change")));
            }};
}

std::string port_note(const json& port) {
    if (const json& mismatch = member(port, "mismatch"); !mismatch.is_null()) {
        const json& protocol = mismatch.at("neighbour_protocol");
        return fmt::format("{} mismatch with {}{}", cell(mismatch.at("kind")),
                           cell(mismatch.at("neighbour_name")),
                           protocol.is_null() ? "" : ", which runs " + cell(protocol));
    }
    return member(port, "mtu_mismatch") == true
               ? fmt::format("MTU mismatch: the neighbour has {}", cell(port.at("neighbour_mtu")))
               : "-";
}

std::string spanning_tree_ports(const json& ports) {
    const auto state = [](const json& port) {
        const json& guard = member(port, "guard");
        if (guard == "root" && member(port, "root_guard") == false) {
            return cell(port.at("state")) + " (a host port that hears a better root)";
        }
        if (!guard.is_null()) {
            return fmt::format("{} ({} guard)", cell(port.at("state")),
                               guard == "bpdu" ? "BPDU" : cell(guard));
        }
        return cell(port.at("state")) + (member(port, "disputed") == true ? " (disputed)" : "");
    };
    const auto type = [](const json& port) {
        const char* medium = port.at("point_to_point") == true ? "point-to-point" : "shared";
        return port.at("edge") == true ? "edge" : medium;
    };
    return table(rows_of(ports), {{"PORT", "number"},
                                  {"NAME", "name"},
                                  {"LINK", "link", link},
                                  {"ROLE", "role"},
                                  {"STATE", "state", state},
                                  {"COST", "cost"},
                                  {"TYPE", "edge", type},
                                  {"SPEAKS", "version"},
                                  noted("DESIGNATED", "designated_bridge_mac", "designated_port", "port "),
                                  last_change()});
}

std::string ports(const json& answer) {
    if (!answer.empty() && answer.at(0).contains("version")) {
        return spanning_tree_ports(answer);
    }
    const auto neighbour = [](const json& port) {
        const char* key = member(port, "neighbour_name").is_null() ? "neighbour_mac" : "neighbour_name";
        return noted("", key, "neighbour_port", "port ").read(port);
    };
    const bool notes = std::ranges::any_of(answer, [](const json& port) { return port_note(port) != "-"; });
    json edge = json::array();
    for (const json& port : answer) {
        if (const json& tree = member(port, "spanning_tree"); !tree.is_null()) {
            edge.emplace_back(tree).update({{"number", port.at("number")},
                                            {"name", port.at("name")},
                                            {"root_guard", member(port, "root_guard")}});
        }
    }
    return table(rows_of(answer), {{"PORT", "number"},
                                   {"NAME", "name"},
                                   {"LINK", "link", link},
                                   noted("ROLE", "role", "reason"),
                                   {"TREE", "tree"},
                                   {"DIRECTION", "direction"},
                                   {"COST", "cost"},
                                   {"NEIGHBOUR", "neighbour_mac", neighbour},
                                   last_change(),
                                   notes ? Field{"NOTE", "role", port_note} : Field{}}) +
           (edge.empty() ? "" : "\nSpanning tree at the edge\n" + spanning_tree_ports(edge));
}

std::string switches(const json& answer) {
    // Shorter names first, so that s10 follows s9.
    const auto order = [](const json& other) {
        const std::string name = cell(member(other, "name"));
        return fmt::format("{:03} {} {}", name.size(), name, cell(other.at("mac")));
    };
    return table(rows_of(answer, order), {{"SWITCH", "name"},
                                          {"MAC", "mac"},
                                          {"PORTS", "next_ports"},
                                          {"ALTERNATES", "alternate_ports"},
                                          joined("VIDS", "vids", " ")});
}

std::string policies(const json& answer) {
    const auto inactive = [](const json& port) {
        return port.at("lapsed") == true ? "inactive: mesh port" : "-";
    };
    return table(rows_of(answer), {{"PORT", "number"},
                                   {"NAME", "name"},
                                   {"ACCESS-VLAN", "access_vlan"},
                                   {"TRUNK-VLANS", "trunk_vlans"},
                                   {"NATIVE-VLAN", "native_vlan"},
                                   {"STATIC-HOSTS", "static_hosts"},
                                   noted("HOST-LIMIT", "host_limit", "hosts_admitted", "taken: "),
                                   {"STORM-LIMIT", "storm_limit"},
                                   {"NOTE", "lapsed", inactive}});
}

std::string dropped(const json& port) {
    std::string reasons;
    for (const auto& [reason, frames] : port.at("drops").items()) {
        if (frames != 0) {
            reasons +=
                fmt::format("{}{}={}", reasons.empty() ? "" : " ", standard_name(reason), cell(frames));
        }
    }
    return reasons.empty() ? "-" : reasons;
}

std::string counters(const json& answer) {
    std::string text = table(rows_of(answer.at("ports")), {{"PORT", "number"},
                                                           {"NAME", "name"},
                                                           {"RX-FRAMES", "rx_frames"},
                                                           {"RX-BYTES", "rx_bytes"},
                                                           {"TX-FRAMES", "tx_frames"},
                                                           {"TX-BYTES", "tx_bytes"},
                                                           {"FLOODED", "flooded"},
                                                           {"DROPPED", "drops", dropped}});
    for (const auto& [heading, group] :
         {std::pair{"PROTOCOL", "protocol"}, {"CONTROL CORE", "control"}, {"BUFFERS", "buffers"}}) {
        Table table{{heading, "COUNT"}};
        std::map<std::string, std::string> counts;
        for (const auto& [name, count] : answer.at(group).items()) {
            counts.emplace(standard_name(name), cell(count));
        }
        for (const auto& [name, count] : counts) {
            table.add_row({name, count});
        }
        text += '\n' + table.text();
    }
    return text;
}

std::string events(const json& answer) {
    return table(rows_of(answer), {timestamp("TIME", "time_us"), {"EVENT", "event"}, {"PORT", "port"}});
}

std::string config(const json& answer) {
    return safe_lines(answer.at("text").get<std::string>());
}

std::string status(const json& answer) {
    return fmt::format("{}\n{}\n{}", bridge(answer.at("bridge")), ports(answer.at("ports")),
                       counters(answer.at("counters")));
}

constexpr std::array common_subjects{
    Subject{"bridge", "The switch, its root and its settings", bridge},
    Subject{"ports", "Each port's link, role and neighbour, and its part in spanning tree", ports},
    Subject{"switches", "The other switches, and the ports that lead to them", switches},
    Subject{"hosts", "Every known host, at a port here or at another switch", nullptr},
    Subject{"policies", "Each port's VLANs, static hosts and limits", policies},
    Subject{"counters", "Frames passed and dropped, and the protocol's counters", counters},
    Subject{"events", "The latest changes of links, neighbours and forwarding, to the microsecond", events},
    Subject{"status", "The bridge, the ports and the counters together", status},
    Subject{"config", "The running configuration, as a file that loads", config},
    Subject{"mesh", "Every switch of the mesh that this one can ask", mesh_table},
    Subject{"links", "Every link of the mesh, with its ends, speed, MTU and state", links_table},
    Subject{"history", "What has happened to the mesh's links, switches, roots and registrars",
            history_table},
    Subject{"findings", "What is wrong in the mesh, as 'meshtree doctor' finds it", findings_text},
};

} // namespace

std::span<const Subject> subjects() {
    static const std::vector<Subject> all = [] {
        std::vector<Subject> list{common_subjects.begin(), common_subjects.end()};
        for (const protocols::Module& module : protocols::modules()) {
            list.insert(list.end(), module.subjects.begin(), module.subjects.end());
        }
        return list;
    }();
    return all;
}

} // namespace meshtree::cli
