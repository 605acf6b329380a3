#include "sim/models/rstp_lapses.hpp"

#include <typeinfo>

#include "meshtree/ethernet.hpp"
#include "rstp/bridge.hpp"
#include "sim/partition.hpp"

namespace meshtree::sim {
namespace {

constexpr std::string_view count_to_infinity = "count to infinity";
constexpr std::string_view unheard_link = "link opened unheard";
constexpr std::string_view crossed_agreements = "agreements crossed";
constexpr std::string_view overtaken_bpdu = "BPDUs out of order";
constexpr std::string_view meshes_merging = "meshes merging";
constexpr std::string_view too_wide = "wider than Max Age";
constexpr std::string_view one_way_link = "one-way link";

} // namespace

RstpLapses::RstpLapses(const Network& network)
    : network_{network}, lanes_(network.port_count()), nodes_(network.size()),
      parts_{topology::islands(network.topology())} {
    for (HostIndex host = 0; host < network.host_count(); ++host) {
        hosts_.push_back(network.host_port(host));
    }
}

std::string_view RstpLapses::on(std::size_t link) const {
    const auto [a, b] = network_.wiring().links[link];
    if (tree_at(a.node) == nullptr && tree_at(b.node) == nullptr) {
        return {};
    }
    // Such a link is in the tree by no handshake, and it takes a few more BPDUs to put that right.
    if ((is_designated(a) && is_designated(b) && (lane(a).lost || lane(b).lost)) ||
        is_recent(lane(a).heard_at) || is_recent(lane(b).heard_at)) {
        return unheard_link;
    }
    if (is_recent(nodes_[a.node].counted_at) || is_recent(nodes_[b.node].counted_at)) {
        return count_to_infinity;
    }
    if (network_.passes(a) != network_.passes(b)) {
        return unheard_link;
    }
    if (is_too_far(a) || is_too_far(b)) {
        return too_wide;
    }
    if (network_.is_legacy(a.node) != network_.is_legacy(b.node) && is_recent(merged_at_)) {
        return meshes_merging;
    }
    // An agreement does not say which proposal it answers.
    if (is_designated(a) && is_designated(b) && is_recent(lane(a).agreed_at) &&
        is_recent(lane(b).agreed_at)) {
        return crossed_agreements;
    }
    return is_recent(lane(a).overtaken_at) || is_recent(lane(b).overtaken_at) ? overtaken_bpdu : "";
}

std::string_view RstpLapses::limit() const {
    for (const auto& [a, b] : network_.wiring().links) {
        if (tree_at(a.node) == nullptr && tree_at(b.node) == nullptr) {
            continue;
        }
        if (network_.passes(a) != network_.passes(b)) {
            // The end that hears either takes a root port that leads nowhere, or cannot dispute.
            const End hears = network_.passes(a) ? b : a;
            if (network_.view(hears.node).host_ports.contains(hears.port)) {
                return one_way_link;
            }
        }
        if (is_too_far(a) || is_too_far(b)) {
            return too_wide;
        }
    }
    return {};
}

/// A port whose neighbour's last BPDU was lost may pass for an edge port, which no change flushes.
void RstpLapses::note_hosts_heard() {
    may_mislead_ &=
        !limit().empty() || std::ranges::max(parts_) != 0 || std::ranges::any_of(lanes_, &Lane::lost);
}

bool RstpLapses::is_repeat(End from, ByteView frame) {
    if (Reader{frame}.mac() != bridge_group_mac) {
        return false;
    }
    Bytes& last = lanes_[network_.port_index(from)].last;
    const bool same = std::ranges::equal(last, frame);
    last.assign(frame.begin(), frame.end());
    const auto decoded = rstp::decode(frame);
    const auto* bpdu = std::get_if<rstp::Bpdu>(&decoded);
    return same &&
           (bpdu == nullptr || (bpdu->type != rstp::Bpdu::Type::tcn && !bpdu->message.topology_change));
}

void RstpLapses::on_turn(const Turn& turn) {
    if (turn.ports_changed && turn.old_mesh_ports != network_.view(turn.node).mesh_ports) {
        count_meshes();
    }
    const rstp::Tree* tree = tree_at(turn.node);
    if (tree == nullptr || turn.effects.frames.empty()) {
        return;
    }
    Node& node = nodes_[turn.node];
    node.descent = {};
    if (const auto port = tree->root_port()) {
        const auto& sent = lane(*network_.port({turn.node, *port}).peer).sent;
        const auto found = sent.find({tree->port_priority(*port), tree->port_times(*port).message_age});
        node.descent = found == sent.end() ? Descent{} : found->second;
    }
    node.descent.circled |= std::ranges::count(node.descent.switches, turn.node) != 0;
    node.descent.switches.push_back(turn.node);
    node.counted_at = node.descent.circled ? network_.now() : node.counted_at;
}

void RstpLapses::count_meshes() {
    Partition meshes{network_.size()};
    std::size_t count = network_.size();
    for (const auto& [a, b] : network_.wiring().links) {
        const bool joined = network_.view(a.node).mesh_ports.contains(a.port) &&
                            network_.view(b.node).mesh_ports.contains(b.port);
        count -= joined && meshes.join(a.node, b.node) ? 1 : 0;
    }
    merged_at_ = count < std::exchange(meshes_, count) ? network_.now() : merged_at_;
}

void RstpLapses::on_fault() {
    parts_ = components(network_);
    count_meshes();
    for (HostIndex host = 0; host < hosts_.size(); ++host) {
        may_mislead_ |= std::exchange(hosts_[host], network_.host_port(host)) != network_.host_port(host);
    }
    for (NodeIndex node = 0; node < network_.size(); ++node) {
        may_mislead_ |= network_.state(node) == Network::State::frozen;
    }
}

void RstpLapses::on_protocol_frame(End from, ByteView frame, Instant arrival) {
    if (!network_.port(from).peer) {
        return;
    }
    const auto decoded = rstp::decode(frame);
    const auto* bpdu = std::get_if<rstp::Bpdu>(&decoded);
    if (bpdu == nullptr) {
        return;
    }
    Lane& out = lanes_[network_.port_index(from)];
    const End to = *network_.port(from).peer;
    if ((out.lost || lane(to).lost) && arrival != never && is_designated(from) && is_designated(to)) {
        out.heard_at = arrival;
    }
    out.agreed_at = bpdu->message.agreement ? network_.now() : out.agreed_at;
    out.lost = arrival == never;
    if (out.lost) {
        may_mislead_ = true;
        return;
    }
    out.overtaken_at = arrival < out.arrival ? network_.now() : out.overtaken_at;
    out.arrival = std::max(out.arrival, arrival);
    if (bpdu->message.role == rstp::Role::designated) {
        out.sent[{bpdu->message.priority, bpdu->message.times.message_age}] = nodes_[from.node].descent;
    }
}

const rstp::Tree* RstpLapses::tree_at(NodeIndex node) const {
    if (!network_.running(node)) {
        return nullptr;
    }
    const Protocol& protocol = network_.protocol(node);
    return typeid(protocol) == typeid(rstp::Bridge)
               ? &static_cast<const rstp::Bridge&>(protocol).entity().tree()
               : nullptr;
}

/// A mesh's port is taken to be, as nothing here looks inside its edge.
bool RstpLapses::is_designated(End end) const {
    const rstp::Tree* tree = tree_at(end.node);
    return tree == nullptr || tree->role(end.port) == rstp::Role::designated;
}

/// What this end sends is too old for the other to keep.
bool RstpLapses::is_too_far(End end) const {
    const rstp::Tree* tree = tree_at(end.node);
    return tree != nullptr && network_.passes(end) && tree->role(end.port) == rstp::Role::designated &&
           tree->root_times().message_age + std::chrono::seconds{1} > tree->root_times().max_age &&
           !nodes_[end.node].descent.circled;
}

/// What a port has heard is good for three Hello Times.
bool RstpLapses::is_recent(Instant time) const {
    return time != never && network_.now() - time <= 3 * network_.parameters().spanning_tree.hello_time;
}

} // namespace meshtree::sim
