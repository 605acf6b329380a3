// Where IEEE 802.1D itself, or the edge of a mesh, gives no guarantee. The checker finds the loops; this only
// says whether one of their own assumptions has failed at that place, so that the loop can be counted under
// its cause.
#pragma once

#include <map>

#include "rstp/message.hpp"
#include "sim/network.hpp"

namespace meshtree::rstp {
class Tree;
}

namespace meshtree::sim {

class RstpLapses final : public Observer {
public:
    explicit RstpLapses(const Network& network);

    /// As Model::lapse_on() and Model::limit().
    std::string_view on(std::size_t link) const;
    std::string_view limit() const;

    /// Since all switches last heard all hosts, one has moved or a BPDU has been lost, so a learned address
    /// may be wrong with no topology change to flush it.
    bool may_mislead() const { return may_mislead_; }
    void note_hosts_heard();

    /// Null unless the switch is running as a standard bridge.
    const rstp::Tree* tree_at(NodeIndex node) const;

    /// Whether a BPDU says nothing new. Asked once of each.
    bool is_repeat(End from, std::span<const std::uint8_t> frame);

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    void on_protocol_frame(End from, std::span<const std::uint8_t> frame, Instant arrival) override;

private:
    /// The switches that a root's information has passed through.
    struct Descent {
        std::vector<NodeIndex> switches;
        bool circled = false; ///< It has passed through one of them twice.
    };
    using Information = std::pair<rstp::PriorityVector, rstp::Interval>; // And its age.

    struct Lane {
        std::vector<std::uint8_t> last;
        std::map<Information, Descent> sent;
        Instant arrival{};        // The latest of any BPDU.
        bool lost = false;        // The last one.
        Instant heard_at = never; // When one last ended a silence in which both ends were designated.
        Instant agreed_at = never;
        Instant overtaken_at = never; // When one last arrived after a later one.
    };
    struct Node {
        Descent descent;
        Instant counted_at = never; // When it last went by information that had circled.
    };

    const Lane& lane(End from) const { return lanes_[network_.port_index(from)]; }
    bool is_designated(End end) const;
    void count_meshes();
    bool is_too_far(End end) const;
    bool is_recent(Instant time) const;

    const Network& network_;
    std::vector<Lane> lanes_; // By port, outwards.
    std::vector<Node> nodes_;
    std::vector<End> hosts_;
    std::vector<NodeIndex> parts_; // As components() gives them.
    std::size_t meshes_ = 0;       // With each legacy switch as one.
    Instant merged_at_ = never;
    bool may_mislead_ = false;
};

} // namespace meshtree::sim
