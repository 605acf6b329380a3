// What Fast path's two planes share: which way each link points, the bridges' trees, and a window on the
// table, which in this protocol the workers write and the control core consults.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "meshtree/ethernet.hpp"
#include "meshtree/time.hpp"
#include "meshtree/view.hpp"

namespace meshtree::fastpath {

/// Multicast on a bridge's tree has an outer header: this address, whose last octet is the format's version,
/// then the bridge's, then `ethertype_in_tree`.
inline constexpr Mac in_tree_mac{0x034d'5450'0101};
inline constexpr std::uint16_t ethertype_in_tree = ethertype_encapsulation;
/// Longer multicast goes as broadcasts do, so that no link needs a larger MTU.
inline constexpr std::size_t longest_in_tree = max_protocol_frame_size - ethernet_header_size;

/// In a HostChange and in a listing, a path is named by its port.
constexpr Location path_by(PortId port) {
    return local_location(port, 0);
}
/// In a listing, a lock that no unicast has confirmed.
constexpr Location lock_at(PortId port) {
    return local_location(port, 1);
}
/// In a HostChange: no bridge answers for the host, so for a while frames to it are flooded without asking.
inline constexpr Location unanswered = remote_location(0);

/// This bridge's part in the tree of one bridge.
struct SourceTree {
    Mac root;
    std::optional<PortId> parent; ///< None at the root.
    PortSet children;
};

/// ForwardingView::mesh_ports is `up_ports` and `down_ports` together, and its `tree_ports` are RSTP's tree.
struct View : ViewExtension {
    /// Up/Down: a frame that has come down may not go up again.
    PortSet permitted(PortId ingress) const {
        return (up_ports.contains(ingress) ? down_ports : up_ports | down_ports) - PortSet{ingress};
    }

    const SourceTree* tree_of(Mac root) const {
        const auto found = std::ranges::lower_bound(trees, root, {}, &SourceTree::root);
        return found != trees.end() && found->root == root ? &*found : nullptr;
    }

    Mac bridge;
    PortSet up_ports;   ///< They lead towards the root.
    PortSet down_ports; ///< They lead away from it.
    /// A bridge is there, and the link is between directions. Unicast that comes in waits in the control
    /// core.
    PortSet turning_ports;

    /// A path lives while its port's generation lasts, and a lock while `lock_generation` does.
    std::array<std::uint8_t, max_ports> generations{};
    std::uint8_t lock_generation = 0;
    std::chrono::milliseconds lock_time{};
    /// Whether local hosts' broadcasts race over all links. If not, they keep to RSTP's tree.
    bool races = false;

    std::vector<SourceTree> trees; ///< By root. This bridge's own is here only while it is complete.
};

/// Before the protocol has published a view, every port is blocked.
inline const View& view_of(const ForwardingView& view) {
    static const View blocked;
    return view.extension ? static_cast<const View&>(*view.extension) : blocked;
}

/// The workers' table, under the view that was last published.
class Table {
public:
    struct Way {
        PortId port{};
        bool confirmed = false; ///< A path, and not just a lock.
    };

    struct Status {
        std::size_t paths = 0;
        std::uint64_t refusals = 0; ///< Writes that found no room.
        std::uint64_t displaced = 0;
        std::optional<PortId> fullest_port{}; ///< It has most paths.
        bool crowded = false;                 ///< Room for locks is running out.
        bool multicast = false; ///< A local host has sent some, so this bridge should have a tree.
    };

    virtual ~Table() = default;

    virtual std::optional<Way> way_to(HostKey host) const = 0;
    /// Whether the host's lock is that of a flood which began at this bridge.
    virtual bool has_own_lock(HostKey host) const = 0;
    virtual Status status() const = 0;
    /// Whether the workers have forwarded all that was in their queues when first asked about this epoch.
    virtual bool caught_up(std::uint64_t epoch) const = 0;
};

} // namespace meshtree::fastpath
