// A bridge's level, and from it the direction of each mesh port.
//
// RSTP chooses the root and each bridge's root port, and a level is the depth in that tree. Only its roles
// are used. Its port states and their handshake are not: orientation.hpp says when a port may be used, and
// that holds whatever RSTP does.
#pragma once

#include <span>

#include "fastpath/messages.hpp"
#include "fastpath/orientation.hpp"
#include "meshtree/protocol.hpp"
#include "stp/tree.hpp"

namespace meshtree::fastpath {

class Levels {
public:
    struct Directions {
        PortSet up;
        PortSet down;
        /// The root port, and the ports that are a neighbour's. With one way up from each bridge, these
        /// cannot form a cycle either.
        PortSet tree;

        bool operator==(const Directions&) const = default;
    };

    explicit Levels(const BridgeConfig& config);
    Levels(const Levels&) = delete;
    Levels& operator=(const Levels&) = delete;

    /// A new priority needs every port to be closed.
    void reconfigure(const BridgeConfig& config);
    void set_cost(PortId port, stp::PathCost cost);
    /// As stp::Tree's.
    void disown(Mac root) {
        tree_.disown(root);
        reselect_ = true;
    }

    void open(PortId port, BridgeId neighbour, stp::PathCost cost);
    void close(PortId port);
    void hear(PortId id, const TreePosition& position);
    /// The neighbour has that many more of our positions.
    void acknowledge(PortId port, std::size_t count);

    /// After any of those.
    void update(Instant now);
    /// And at this time.
    Instant deadline() const { return counting_until_; }
    /// What the port has to tell its neighbour, if that has changed. It must then be sent.
    std::optional<TreePosition> take_position(PortId id, Epoch epoch, bool crowded);

    const Directions& directions() const { return directions_; }
    Key key() const;
    std::optional<PortId> root_port() const { return tree_.root_port(); }
    stp::PathCost root_path_cost() const { return tree_.root_priority().root_path_cost; }
    stp::PathCost cost(PortId port) const { return statuses_[index(port)].path_cost; }
    std::chrono::milliseconds lock_time() const;
    /// The tree ports beyond which a table is crowded.
    PortSet crowded() const { return crowded_ & directions_.tree; }

private:
    struct Port {
        BridgeId neighbour;
        std::optional<TreePosition> heard;
        std::optional<TreePosition> said;
        Orientation orientation;
    };

    void select_roles(Instant now);
    void watch_for_counting(Instant now, const Key& before);

    std::vector<stp::PortStatus> statuses_;
    stp::Tree tree_;
    std::vector<Port> ports_;
    PortSet open_;
    PortSet crowded_;
    Directions directions_;
    Instant sank_at_ = Instant::min(); // When the level last grew under the same root.
    Instant counting_until_ = never;
    bool draining_ = false;
    bool reselect_ = false;
    bool redirect_ = false;
};

} // namespace meshtree::fastpath
