// What has happened in the mesh. Each switch floods the events of its own links. A switch that has gone
// cannot say so, and so the comings and goings of switches, roots and registrars are as this one saw them.
#pragma once

#include <deque>
#include <set>

#include "daemon/link_state/mesh_view.hpp"
#include "link_state/database.hpp"

namespace meshtree::daemon {

class History {
public:
    struct Event {
        std::string mac; ///< Of the switch that it is about.
        EventRecord record;
    };

    /// Both note what differs from the last call. `bridge` is as in `show bridge`.
    void follow_bridge(std::int64_t time_us, const nlohmann::json& bridge);
    void follow_switches(std::int64_t time_us, const MeshView& view);

    /// For `meshtree show history`, the oldest first.
    nlohmann::json describe(const link_state::Database& database, const MeshView& view) const;

private:
    void add(Event event);
    void follow(std::int64_t time_us, const std::string& subject, std::set<std::string>& known,
                std::set<std::string> present);

    std::deque<Event> events_;
    std::pair<unsigned, std::string> root_; ///< Its priority and address.
    std::set<std::string> switches_;
    std::set<std::string> registrars_;
};

} // namespace meshtree::daemon
