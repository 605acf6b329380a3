// Where IEEE 802.1D gives no guarantee. The checker finds the loops; this only says whether one of the
// standard's assumptions has failed on a link, so that a loop through it can be counted under its cause.
#pragma once

#include <map>

#include "sim/engine/network.hpp"
#include "stp/message.hpp"

namespace meshtree::stp {
class Tree;
}

namespace meshtree::sim {

class LoopCauses final : public Observer {
public:
    explicit LoopCauses(const Network& network);

    /// As Model::loop_cause_on() and Model::limit_on().
    std::string_view on(std::size_t link) const;
    std::string_view limit_on(std::size_t link) const;
    /// Whether a BPDU has recently overtaken another there.
    bool reordered(std::size_t link) const;

    void on_made(NodeIndex node, const Protocol& protocol);
    /// Null unless the switch is running as a standard bridge.
    const stp::Tree* tree_at(NodeIndex node) const {
        return network_.running(node) ? nodes_[node].tree : nullptr;
    }

    /// Whether a BPDU says nothing new. Asked once of each.
    bool is_repeat(End from, std::span<const std::uint8_t> frame);

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    void on_protocol_frame(End from, std::span<const std::uint8_t> frame, Instant arrival) override;

private:
    /// The switches that a root's information has passed through.
    struct Descent {
        std::vector<NodeIndex> switches;
        bool circled = false;       ///< It has passed through one of them twice.
        Instant unheard_at = never; ///< When it crossed a link that had opened unheard.
    };
    using Information = std::pair<stp::PriorityVector, stp::Interval>; // And its age.

    /// The BPDUs that one port has sent.
    struct Lane {
        std::vector<std::uint8_t> last;
        std::map<Information, Descent> sent;
        Instant arrival{}; // The latest of any.
        bool lost = false; // These two of the last.
        bool stp = false;
        Instant designated_at = never; // When the last was sent, if it was a designated port's.
        Instant disputing_since =
            never;                // From when all have arrived, and said that a designated port learns.
        Instant heard_at = never; // When one last ended the silence of a designated port.
        Instant circling_until{}; // One is on its way back to a switch that its information came from.
        Instant agreed_at = never;
        Instant too_old_at = never;   // When the far end last got one that it could not keep.
        Instant overtaken_at = never; // When one last arrived after a later one.
    };
    struct Node {
        const stp::Tree* tree = nullptr;
        std::optional<PortId> root_port;
        Descent descent;
        Instant counted_at = never; // When it last went by information that had circled.
    };

    const Lane& lane(End from) const { return lanes_[network_.port_index(from)]; }
    void note_offer(End from, const stp::Message& message, Instant arrival);
    bool has_passed(const Descent& descent, NodeIndex node) const;
    void descend(NodeIndex index, Descent descent);
    bool is_standard(std::size_t link) const;
    bool is_designated(End end) const;
    bool is_unheard(End end) const;
    bool is_recent(Instant time, int hello_times = 3) const;

    const Network& network_;
    std::vector<Lane> lanes_; // By port.
    std::vector<Node> nodes_;
    /// The latest, by the root and the age that a mesh would pass on.
    std::map<std::pair<BridgeId, stp::Interval>, Descent> offered_to_meshes_;
};

} // namespace meshtree::sim
