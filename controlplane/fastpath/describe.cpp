// A Fast path bridge's state in words: the log lines, and the JSON of `meshtree show`.
#include <nlohmann/json.hpp>

#include "base/port_numbers.hpp"
#include "fastpath/bridge.hpp"
#include "hosts/host_ports.hpp"
#include "link/role_words.hpp"

namespace meshtree::fastpath {

using namespace std::chrono_literals;
using nlohmann::json;

/// Only once the mesh is calm, since RSTP may count through every level on its way there.
void Bridge::log_level() {
    if (const Key key = levels_.key(); std::exchange(logged_key_, key) != key) {
        log(Notice::Level::info, fmt::format("level is {}, root is {}", key.level, to_string(key.root.mac)));
    }
}

void Bridge::warn_of_table(Instant now, const Table::Status& status) {
    if ((status.refusals + status.displaced == refusals_logged_ && !status.crowded) || now < warn_after_) {
        return;
    }
    refusals_logged_ = status.refusals + status.displaced;
    warn_after_ = now + 10s;
    log(Notice::Level::warning,
        status.crowded
            ? "the host table is crowded with locks; broadcasts keep to the tree; raise --max-hosts"
            : full_table_warning(status.paths, status.fullest_port));
}

json Bridge::summary() const {
    json ports = json::array();
    for (const PortId port : links_.all()) {
        ports.push_back(describe_port(port));
    }
    return {{"bridge", describe_bridge()}, {"ports", std::move(ports)}, {"counters", describe_counters()}};
}

json Bridge::describe() const {
    // Paths lead to hosts, so no way to a bridge is known.
    json switches = json::array();
    for (const auto& [mac, epoch] : members_.all()) {
        switches.push_back({{"mac", to_string(mac)},
                            {"name", nullptr},
                            {"location", index(Location::unknown)},
                            {"next_ports", json::array()}});
    }
    json state = summary();
    state["vids"] = json::array();
    state["trees"] = describe_trees();
    state["switches"] = std::move(switches);
    return state;
}

json Bridge::describe_bridge() const {
    const Key key = levels_.key();
    return {{"protocol", "fastpath"},
            {"root_mac", to_string(key.root.mac)},
            {"root_priority", key.root.priority},
            {"is_root", key.root.mac == self_.mac},
            {"root_port", number(levels_.root_port())},
            {"root_path_cost", levels_.root_path_cost()},
            {"level", key.level},
            {"lock_time_ms", draft_.lock_time.count()},
            {"broadcasts_race", draft_.races},
            {"switches", members_.all().size() + 1},
            {"settled", settled()},
            {"fullest_port", number(table_status().fullest_port)},
            {"spanning_tree", edge_.describe_bridge()},
            {"topology_changes", topology_changes_}};
}

json Bridge::describe_port(PortId port) const {
    const bool in_mesh = links_.mesh().contains(port);
    const bool up = draft_.up_ports.contains(port);
    json keys = links_.describe_link(port);
    keys.update({{"role", in_mesh ? "mesh" : link::words(links_[port].role()).role},
                 {"direction", view_.mesh_ports.contains(port) ? json(up ? "up" : "down") : json()},
                 {"tree", view_.tree_ports.contains(port) ? json(up ? "parent" : "child") : json()},
                 {"cost", in_mesh ? json(levels_.cost(port)) : json()},
                 {"spanning_tree", edge_.describe_port(port)}});
    return keys;
}

json Bridge::describe_trees() const {
    json trees = json::array();
    for (const SourceTree& tree : trees_.whole()) {
        trees.push_back({{"root_mac", to_string(tree.root)},
                         {"parent_port", number(tree.parent)},
                         {"child_ports", numbers(tree.children)}});
    }
    return trees;
}

json Bridge::describe_counters() const {
    const Repair::Counters& repair = repair_.counters();
    json counters = edge_.describe_counters();
    counters.update(links_.describe_link_counters());
    for (const auto& [name, count] : std::initializer_list<std::pair<const char*, std::uint64_t>>{
             {"path_requests", repair.requests},
             {"path_requests_limited", repair.requests_limited},
             {"path_requests_refused", repair.requests_refused},
             {"path_replies", repair.replies},
             {"path_rejects", repair.rejects},
             {"paths_rejected", repair.paths_rejected},
             {"hosts_unanswered", repair.unanswered},
             {"hosts_moved", repair.hosts_moved},
             {"hosts_displaced", table_status().displaced},
             {"hosts_refused", table_status().refusals},
             {"host_notices_dropped", links_.host_notices_dropped() + host_notices_.dropped()},
             {"waiting_frames", repair.frames_held},
             {"waiting_frames_flooded", repair.frames_flooded},
             {"waiting_frames_dropped", repair.frames_dropped},
             {"trees_expired", trees_expired_},
             {"frames_truncated", links_.defects(Defect::truncated)},
             {"frames_oversized", links_.defects(Defect::oversized)},
             {"frames_unknown_version", links_.defects(Defect::unknown_version)},
             {"frames_unknown_type", links_.defects(Defect::unknown_type)},
             {"frames_malformed", links_.defects(Defect::malformed)}}) {
        counters[name] = count;
    }
    return counters;
}

} // namespace meshtree::fastpath
