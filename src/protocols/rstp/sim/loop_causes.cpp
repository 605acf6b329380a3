#include "protocols/rstp/sim/loop_causes.hpp"

#include "meshtree/ethernet.hpp"
#include "rstp/bridge.hpp"
#include "sim/engine/partition.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view count_to_infinity = "count to infinity";
constexpr std::string_view unheard_link = "link opened unheard";
constexpr std::string_view crossed_agreements = "agreements crossed";
constexpr std::string_view overtaken_bpdu = "BPDUs out of order";
constexpr std::string_view too_wide = "wider than Max Age";
constexpr std::string_view one_way_link = "one-way link";

} // namespace

LoopCauses::LoopCauses(const Network& network)
    : network_{network}, lanes_(network.port_count()), nodes_(network.size()) {}

void LoopCauses::on_made(NodeIndex node, const Protocol& protocol) {
    nodes_[node].tree = &dynamic_cast<const rstp::Bridge&>(protocol).entity().tree();
}

std::string_view LoopCauses::on(std::size_t link) const {
    if (!is_standard(link)) {
        return {};
    }
    const auto [a, b] = network_.wiring().links[link];
    const std::string_view limit = limit_on(link);
    // Such a link is in the tree by no handshake, and it takes a few more BPDUs to put that right.
    if (is_unheard(a) || is_unheard(b) || is_recent(lane(a).heard_at) || is_recent(lane(b).heard_at) ||
        limit == one_way_link) {
        return unheard_link;
    }
    if (is_recent(nodes_[a.node].counted_at) || is_recent(nodes_[b.node].counted_at) ||
        network_.now() < std::max(lane(a).circling_until, lane(b).circling_until)) {
        return count_to_infinity;
    }
    if (limit == too_wide) {
        return too_wide;
    }
    // An agreement does not say which proposal it answers.
    if (is_designated(a) && is_designated(b) && is_recent(lane(a).agreed_at) &&
        is_recent(lane(b).agreed_at)) {
        return crossed_agreements;
    }
    return reordered(link) ? overtaken_bpdu : "";
}

bool LoopCauses::reordered(std::size_t link) const {
    const auto [a, b] = network_.wiring().links[link];
    return is_recent(lane(a).overtaken_at) || is_recent(lane(b).overtaken_at);
}

std::string_view LoopCauses::limit_on(std::size_t link) const {
    if (!is_standard(link)) {
        return {};
    }
    const auto [a, b] = network_.wiring().links[link];
    if (network_.passes(a) != network_.passes(b)) {
        // The end that hears has a root port that leads nowhere, or gets no flags to dispute.
        const auto [speaks, hears] = network_.passes(a) ? std::pair{a, b} : std::pair{b, a};
        if (network_.view(hears.node).host_ports.contains(hears.port) &&
            (!is_designated(hears) || lane(speaks).stp || lane(speaks).lost)) {
            return one_way_link;
        }
    }
    return is_recent(lane(a).too_old_at, 2) || is_recent(lane(b).too_old_at, 2) ? too_wide : "";
}

bool LoopCauses::is_repeat(End from, ByteView frame) {
    if (Reader{frame}.mac() != bridge_group_mac) {
        return false;
    }
    Bytes& last = lanes_[network_.port_index(from)].last;
    const bool same = std::ranges::equal(last, frame);
    last.assign(frame.begin(), frame.end());
    const auto decoded = stp::decode(frame);
    const auto* bpdu = std::get_if<stp::Bpdu>(&decoded);
    return same &&
           (bpdu == nullptr || (bpdu->type != stp::Bpdu::Type::tcn && !bpdu->message.topology_change));
}

void LoopCauses::on_turn(const Turn& turn) {
    const stp::Tree* tree = tree_at(turn.node);
    if (tree == nullptr || turn.effects.frames.empty()) {
        return;
    }
    Descent descent;
    if (const auto port = tree->root_port()) {
        const Lane& in = lane(*network_.port({turn.node, *port}).peer);
        const auto& sent = in.sent;
        const auto found = sent.find({tree->port_priority(*port), tree->port_times(*port).message_age});
        descent = found == sent.end() ? Descent{} : found->second;
        descent.unheard_at = is_recent(in.heard_at, 1) ? in.heard_at : descent.unheard_at;
    }
    // No proposal comes over a link that is open already, so the old root port is not made to close.
    const auto old = std::exchange(nodes_[turn.node].root_port, tree->root_port());
    if (old && old != tree->root_port() && is_recent(descent.unheard_at, 1)) {
        lanes_[network_.port_index({turn.node, *old})].heard_at = network_.now();
    }
    descend(turn.node, std::move(descent));
}

/// A mesh counts as one switch.
bool LoopCauses::has_passed(const Descent& descent, NodeIndex node) const {
    if (tree_at(node) != nullptr || descent.switches.empty()) {
        return std::ranges::count(descent.switches, node) != 0;
    }
    Partition meshes{network_.size()};
    for (std::size_t link = 0; link < network_.wiring().links.size(); ++link) {
        if (network_.has_both_ends_in(&ForwardingView::mesh_ports, link)) {
            meshes.join(network_.wiring().links[link].a.node, network_.wiring().links[link].b.node);
        }
    }
    return std::ranges::any_of(descent.switches,
                               [&](NodeIndex each) { return meshes.find(each) == meshes.find(node); });
}

/// The switch goes by information that has come that way.
void LoopCauses::descend(NodeIndex index, Descent descent) {
    descent.circled |= has_passed(descent, index);
    descent.switches.push_back(index);
    Node& node = nodes_[index];
    node.counted_at = descent.circled ? network_.now() : node.counted_at;
    node.descent = std::move(descent);
}

/// A frozen switch is as little heard as one whose BPDUs are lost.
void LoopCauses::on_fault() {
    for (const auto& [a, b] : network_.wiring().links) {
        for (const End end : {a, b}) {
            lanes_[network_.port_index(end)].lost |= network_.state(end.node) == Network::State::frozen;
        }
    }
}

void LoopCauses::on_protocol_frame(End from, ByteView frame, Instant arrival) {
    if (!network_.port(from).peer || Reader{frame}.mac() != bridge_group_mac) {
        return;
    }
    const auto decoded = stp::decode(frame);
    const auto* bpdu = std::get_if<stp::Bpdu>(&decoded);
    Lane& out = lanes_[network_.port_index(from)];
    // An RST BPDU that is too old is taken in, and then ages at once.
    const bool too_old =
        bpdu != nullptr ? bpdu->type != stp::Bpdu::Type::tcn && bpdu->message.role == stp::Role::designated &&
                              bpdu->message.times.message_age + 1s > bpdu->message.times.max_age
                        : std::get<stp::Defect>(decoded) == stp::Defect::too_old;
    if (too_old && arrival != never && !nodes_[from.node].descent.circled) {
        out.too_old_at = network_.now();
    }
    // AMSTP's Hellos have the form of BPDUs, but say nothing of the port's part in spanning tree.
    if (bpdu == nullptr || !bpdu->extension.empty()) {
        return;
    }
    const stp::Message& message = bpdu->message;
    if (tree_at(from.node) == nullptr && bpdu->type != stp::Bpdu::Type::tcn) {
        const auto found = offered_to_meshes_.find({message.priority.root, message.times.message_age});
        descend(from.node, found == offered_to_meshes_.end() ? Descent{} : found->second);
    }
    const bool turned_root = out.designated_at != never && message.role == stp::Role::root;
    if (out.lost && arrival != never && (is_designated(from) || turned_root)) {
        out.heard_at = arrival;
    }
    const bool designated = bpdu->type != stp::Bpdu::Type::tcn && message.role == stp::Role::designated;
    out.designated_at = designated ? network_.now() : never;
    out.agreed_at = message.agreement ? network_.now() : out.agreed_at;
    out.stp = bpdu->type != stp::Bpdu::Type::rst;
    out.lost = arrival == never;
    const bool disputes =
        designated && message.learning && !out.lost && is_designated(*network_.port(from).peer);
    out.disputing_since = disputes ? std::min(out.disputing_since, arrival) : never;
    if (out.lost) {
        return;
    }
    out.overtaken_at = arrival < out.arrival ? network_.now() : out.overtaken_at;
    out.arrival = std::max(out.arrival, arrival);
    if (designated) {
        note_offer(from, message, arrival);
    }
}

void LoopCauses::note_offer(End from, const stp::Message& message, Instant arrival) {
    Lane& out = lanes_[network_.port_index(from)];
    const Descent& descent = nodes_[from.node].descent;
    const NodeIndex to = network_.port(from).peer->node;
    out.sent[{message.priority, message.times.message_age}] = descent;
    // An agreement that is already on its way may open the port before this arrives.
    if (message.proposal && to != from.node && has_passed(descent, to)) {
        out.circling_until = arrival + 100ms;
    }
    if (tree_at(to) == nullptr) {
        offered_to_meshes_[{message.priority.root, message.times.message_age + 1s}] = descent;
    }
}

/// Two of a mesh's own switches have no standard to blame.
bool LoopCauses::is_standard(std::size_t link) const {
    const auto [a, b] = network_.wiring().links[link];
    return tree_at(a.node) != nullptr || tree_at(b.node) != nullptr;
}

/// Nothing here looks inside a mesh's edge, but a designated port says that it is, every Hello Time.
bool LoopCauses::is_designated(End end) const {
    const stp::Tree* tree = tree_at(end.node);
    if (tree != nullptr) {
        return tree->role(end.port) == stp::Role::designated;
    }
    return is_recent(lane(end).designated_at, 1) || (lane(end).lost && lane(end).designated_at != never);
}

/// This end is designated, or has just been, and its BPDUs are lost. It has yet to learn that from the
/// other's.
bool LoopCauses::is_unheard(End end) const {
    const End other = *network_.port(end).peer;
    const Instant told_at = lane(other).disputing_since;
    return lane(end).lost && (is_designated(end) || is_recent(lane(end).designated_at, 1)) &&
           (told_at == never || is_recent(told_at, 1) || !is_designated(end));
}

/// What a port has heard is good for three Hello Times.
bool LoopCauses::is_recent(Instant time, int hello_times) const {
    return time != never &&
           network_.now() - time <= hello_times * network_.parameters().spanning_tree.hello_time;
}

} // namespace meshtree::sim
