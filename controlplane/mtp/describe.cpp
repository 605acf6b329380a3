// An MTP switch's state in words: the log lines, and the JSON of `meshtree show`.
#include <algorithm>

#include <nlohmann/json.hpp>

#include "base/port_numbers.hpp"
#include "link/role_words.hpp"
#include "mtp/bridge.hpp"
#include "mtp/vid_text.hpp"

namespace meshtree::mtp {
namespace {

using nlohmann::json;

} // namespace

void Bridge::log_pvid() {
    const Vid& pvid = *tree_.pvid().vid;
    log(Notice::Level::info,
        fmt::format("PVID is {}, root is {}", vid_text(true, pvid), name_of(pvid.root().mac)));
}

std::string Bridge::name_of(Mac bridge) const {
    if (bridge == self_.mac) {
        return name_;
    }
    const Directory::Entry* entry = directory_.find(bridge);
    const std::string name = entry == nullptr || entry->body.empty() ? "" : read_record(entry->body)->name();
    return name.empty() ? to_string(bridge) : name;
}

json Bridge::summary() const {
    json ports = json::array();
    for (const PortId port : links_.all()) {
        ports.push_back(describe_port(port));
    }
    return {{"bridge", describe_bridge()}, {"ports", std::move(ports)}, {"counters", describe_counters()}};
}

json Bridge::describe() const {
    json state = summary();
    for (const char* subject : {"vids", "switches"}) {
        json& rows = state[subject] = json::array();
        for (std::optional<std::size_t> cursor = 0; cursor;) {
            cursor = list(subject, *cursor, rows);
        }
    }
    return state;
}

std::optional<std::size_t> Bridge::list(std::string_view subject, std::size_t cursor, json& rows) const {
    if (subject == "vids") {
        rows = describe_vids();
    }
    const std::size_t end = subject == "switches" ? directory_.entries().size() : 0;
    for (const std::size_t last = std::min(end, cursor + rows_per_call); cursor < last; ++cursor) {
        if (const Directory::Entry& entry = directory_.entries()[cursor];
            entry.mac != self_.mac && !entry.gone) {
            rows.push_back(describe_switch(entry));
        }
    }
    return cursor < end ? std::optional{cursor} : std::nullopt;
}

/// Each part that only the root joins to the others has a standby tree of its own, and a child of the root
/// whose record shows it. The standby of the whole mesh is the lowest of their roots.
std::optional<BridgeId> Bridge::standby_root() const {
    const BridgeId root = tree_.pvid().vid->root();
    std::optional<BridgeId> standby;
    if (!tree_.standby_vids().empty()) {
        standby = tree_.standby_vids().front().vid->root();
    }
    const Directory::Entry* entry = directory_.find(root.mac);
    if (entry == nullptr || entry->body.empty()) {
        return standby;
    }
    for (Reader children = tree_neighbours(entry->body); !children.at_end();) {
        const Directory::Entry* child = directory_.find(children.mac());
        const auto record = child == nullptr ? std::nullopt : read_record(child->body);
        if (record && !record->vids.empty() && record->vids.front().root == root &&
            record->vids.back().root != root) {
            standby = std::min(standby.value_or(record->vids.back().root), record->vids.back().root);
        }
    }
    return standby;
}

json Bridge::describe_bridge() const {
    const BridgeId root = tree_.pvid().vid->root();
    const std::optional<BridgeId> standby = standby_root();
    const auto routed = std::count_if(view_.routes.begin() + first_remote_location, view_.routes.end(),
                                      [](const Route& route) { return !route.next.empty(); });
    return {{"protocol", "mtp"},
            {"root_mac", to_string(root.mac)},
            {"root_name", name_of(root.mac)},
            {"root_priority", root.priority},
            {"is_root", root == self_},
            {"standby_mac", standby ? json(to_string(standby->mac)) : json()},
            {"standby_name", standby ? json(name_of(standby->mac)) : json()},
            {"pvid", vid_text(true, *tree_.pvid().vid)},
            {"max_vids", max_vids_},
            {"root_port", number(tree_.pvid().port)},
            {"switches", routed + 1},
            {"settled", settled()},
            {"fullest_port", number(vsat_.occupancy().fullest_port())},
            {"spanning_tree", edge_.describe_bridge()},
            {"topology_changes", counters_.topology_changes}};
}

json Bridge::describe_port(PortId port) const {
    const Adjacency& adjacency = links_[port];
    const auto& neighbour = adjacency.neighbour();
    const char* side = tree_.pvid().port == port ? "parent" : "child";
    json keys = links_.describe_link(port);
    keys.update({{"role", link::words(adjacency.role()).role},
                 {"tree", view_.tree_ports.contains(port) ? json(side) : json()},
                 {"cost", adjacency.cost()},
                 {"spanning_tree", edge_.describe_port(port)},
                 {"neighbour_name", neighbour ? json(name_of(neighbour->bridge.mac)) : json()}});
    return keys;
}

json Bridge::describe_vids() const {
    json list = json::array();
    for (const bool of_root : {true, false}) {
        const auto& vids = of_root ? tree_.root_vids() : tree_.standby_vids();
        for (const HeldVid& held : vids) {
            json path = json::array();
            for (const Hop& hop : held.vid->hops()) {
                path.push_back(name_of(hop.link.from));
            }
            path.push_back(name_);
            list.push_back({{"tree", of_root ? "root" : "standby"},
                            {"vid", vid_text(of_root, *held.vid)},
                            {"root_mac", to_string(held.vid->root().mac)},
                            {"primary", &held == &vids.front()},
                            {"port", number(held.port)},
                            {"cost", held.vid->rank().cost},
                            {"path", std::move(path)}});
        }
    }
    return list;
}

json Bridge::describe_switch(const Directory::Entry& entry) const {
    json vids = json::array();
    if (const auto record = read_record(entry.body)) {
        for (const RecordedVid& vid : record->vids) {
            vids.push_back(vid_text(vid.root == record->vids.front().root, vid.ports));
        }
    }
    const Location location = location_of(entry.mac);
    return {{"mac", to_string(entry.mac)},
            {"name", name_of(entry.mac)},
            {"location", index(location)},
            {"next_ports", numbers(view_.route(location).next)},
            {"alternate_ports", numbers(view_.route(location).alternates)},
            {"vids", std::move(vids)}};
}

json Bridge::describe_counters() const {
    const auto defects = [this](Defect defect) {
        return counters_.defects.at(static_cast<std::size_t>(defect));
    };
    json counters{{"records_superseded", counters_.records_superseded},
                  {"switches_refused", counters_.switches_refused},
                  {"hosts_learned", vsat_.counters().learned},
                  {"hosts_moved", vsat_.counters().moved},
                  {"hosts_aged", vsat_.counters().aged},
                  {"hosts_displaced", vsat_.counters().displaced},
                  {"hosts_refused", vsat_.counters().refused},
                  {"frames_truncated", defects(Defect::truncated)},
                  {"frames_oversized", defects(Defect::oversized)},
                  {"frames_unknown_version", defects(Defect::unknown_version)},
                  {"frames_unknown_type", defects(Defect::unknown_type)},
                  {"frames_malformed", defects(Defect::malformed)}};
    counters.update(links_.describe_link_counters());
    counters.update(edge_.describe_counters());
    return counters;
}

} // namespace meshtree::mtp
