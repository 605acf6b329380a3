// The mesh as the link-state database tells it: which switches can be reached, by what route, and their
// links.
#pragma once

#include <map>
#include <vector>

#include "daemon/link_state/records.hpp"
#include "link_state/messages.hpp"

namespace meshtree::daemon {

class MeshView {
public:
    struct Switch {
        SwitchRecord record;
        std::map<unsigned, PortRecord> ports; ///< By number.
        /// A chain of links, each of which both ends have in the mesh, leads there.
        bool reachable = false;
        std::string previous; ///< On that chain, with its port.
        unsigned previous_port = 0;
    };

    struct End {
        std::string mac;
        unsigned port = 0;

        auto operator<=>(const End&) const = default;
    };

    struct Link {
        End a; ///< Its switch is reachable.
        End b;
        const PortRecord* at_a;
        const PortRecord* at_b; ///< Null unless that switch is reachable, and agrees.
        std::string state;
        std::string view_ends; ///< Why nothing is known beyond `b`, if it is not.
    };

    explicit MeshView(Mac self) : self_{to_string(self)} {}

    /// Call find_routes() after these.
    void set(const link_state::Key& key, ByteView body);
    void forget(const std::string& mac) { switches_.erase(mac); }
    void find_routes();

    const std::string& self() const { return self_; }
    /// By address. Those that can no longer be reached are as they last were.
    const std::map<std::string, Switch>& switches() const { return switches_; }
    bool reaches(const std::string& mac) const;
    /// Empty if there is none.
    std::vector<PortId> route_to(const std::string& mac) const;
    /// Valid until the next change.
    std::vector<Link> links() const;

    /// Null if it is not known.
    const PortRecord* port(const End& end) const;
    /// Its address, if no name is known.
    std::string name_of(const std::string& mac) const;
    /// As in "port 2 (eth2) of s1".
    std::string words(const End& end) const;

    // For `meshtree show`.
    nlohmann::json describe_switches() const;
    nlohmann::json describe_links() const;

private:
    const PortRecord* far_end(const End& near) const;
    std::optional<Link> link_at(const End& near) const;

    std::string self_;
    std::map<std::string, Switch> switches_;
    std::map<std::string, std::string>
        heard_names_; ///< What neighbours call the switches that have no record.
};

} // namespace meshtree::daemon
