#include "pipelines/fastpath/pipeline.hpp"

#include <algorithm>

#include "features/rules.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::dataplane {
namespace {

using Outcome = PathDecision::Outcome;

/// With fewer, even a small table would have a host away from home in most bursts.
constexpr std::size_t least_buckets = std::size_t{1} << 15;

/// The locks' clock, to the millisecond.
Instant lock_clock() {
    return Instant{std::chrono::milliseconds{ticks_now() / (rte_get_tsc_hz() / 1000)}};
}

DropReason reason_for(Outcome outcome) {
    switch (outcome) {
    case Outcome::port_blocked:
        return DropReason::port_blocked;
    case Outcome::group_source:
        return DropReason::group_source;
    case Outcome::off_tree:
        return DropReason::off_tree;
    case Outcome::duplicate:
        return DropReason::duplicate;
    case Outcome::same_port:
        return DropReason::same_port;
    default:
        return DropReason::no_egress;
    }
}

void toggle_mark(rte_mbuf* frame) {
    *rte_pktmbuf_mtod_offset(frame, std::uint8_t*, Mac::size) ^= Header::group_bit;
}

/// False if the buffer has no room for the outer header.
bool wrap(rte_mbuf* frame, Form form, Mac bridge) {
    if (form == Form::marked) {
        toggle_mark(frame);
        return true;
    }
    auto* outer = reinterpret_cast<std::uint8_t*>(rte_pktmbuf_prepend(frame, ethernet_header_size));
    if (outer == nullptr) {
        return false;
    }
    outer = std::ranges::copy(fastpath::in_tree_mac.bytes(), outer).out;
    outer = std::ranges::copy(bridge.bytes(), outer).out;
    outer[0] = fastpath::ethertype_in_tree >> 8;
    outer[1] = fastpath::ethertype_in_tree & 0xff;
    return true;
}

} // namespace

void FastpathPipeline::forward_frame(rte_mbuf* frame, const Snapshot& snapshot) {
    const fastpath::View& view = fastpath::view_of(snapshot.view);
    auto facts = read_facts(frame, view);
    if (!facts) {
        return;
    }
    // A flood to a group is stopped before it can renew its lock, which must expire everywhere together.
    const bool group = facts->destination.mac().is_group();
    if (group && snapshot.view.host_ports.contains(facts->ingress) &&
        quells(frame, facts->ingress, snapshot.view)) {
        return;
    }
    facts->static_source = group && snapshot.view.rules && snapshot.view.rules->static_port(facts->source);
    now_ = now_ ? *now_ : lock_clock();
    const PathDecision decision = decide_fastpath(snapshot.view, snapshot.up, table_, *now_, *facts);
    if (decision.report) {
        parts_.punt.host(*burst_.rxq, facts->source, Location::unknown);
    }
    if (decision.wants_tree) {
        table_.note_multicast();
    }

    const bool unknown = !group && (decision.outcome == Outcome::ask || decision.outcome == Outcome::flooded);
    if (unknown && quells(frame, facts->ingress, snapshot.view)) {
        return;
    }
    if (decision.outcome == Outcome::ask) {
        parts_.punt.data_frame(*burst_.rxq, frame);
    } else if (decision.outcome == Outcome::directed) {
        parts_.egress.tx_buffers()[index(*decision.plain.begin())].add(frame, frame->pkt_len);
    } else if (decision.outcome == Outcome::flooded) {
        parts_.stats[index(facts->ingress)].flooded += 1;
        send(frame, *facts, decision, facts->tree != nullptr ? facts->tree->root : view.bridge);
    } else {
        drop(frame, facts->ingress, reason_for(decision.outcome));
    }
}

/// Takes the frame if it is not one to forward.
std::optional<PathFacts> FastpathPipeline::read_facts(rte_mbuf* frame, const fastpath::View& view) {
    const PortId ingress = burst_.rxq->id;
    const auto header = screen(frame, *burst_.rxq);
    if (!header) {
        return std::nullopt;
    }
    if (header->destination().mac() != fastpath::in_tree_mac) {
        const std::uint64_t source = header->source().bits();
        return PathFacts{ingress, (source & Header::group_bit) != 0 ? Form::marked : Form::plain,
                         HostKey::from_bits(source & ~Header::group_bit), header->destination(),
                         frame->pkt_len};
    }

    const Header inner =
        Header::read(rte_pktmbuf_mtod_offset(frame, const std::uint8_t*, ethernet_header_size));
    const Mac group = inner.destination().mac();
    if (!inner.fits(frame->data_len - ethernet_header_size)) {
        drop(frame, ingress, DropReason::runt);
    } else if (header->type() != fastpath::ethertype_in_tree || !group.is_group() || is_link_local(group) ||
               is_protocol_frame(Listens::to_the_mesh, group, inner.type()) || !is_station(inner.source())) {
        drop(frame, ingress, DropReason::off_tree); // No bridge would have put it on one.
    } else {
        return PathFacts{ingress,
                         Form::in_tree,
                         inner.source(),
                         inner.destination(),
                         frame->pkt_len - ethernet_header_size,
                         view.tree_of(header->source().mac())};
    }
    return std::nullopt;
}

/// The two forms of a frame cannot share a buffer. A frame that goes on in one form only is never copied.
void FastpathPipeline::send(rte_mbuf* frame, const PathFacts& facts, const PathDecision& decision,
                            Mac bridge) {
    const bool came_plain = facts.form == Form::plain;
    const PortSet as_it_is = came_plain ? decision.plain : decision.wrapped;
    const PortSet altered = came_plain ? decision.wrapped : decision.plain;
    const bool in_place = !altered.empty() && as_it_is.empty() && writable(frame);
    if (!altered.empty()) {
        rte_mbuf* other = in_place ? frame : rte_pktmbuf_copy(frame, frame->pool, 0, frame->pkt_len);
        if (other != nullptr && facts.form == Form::marked) {
            toggle_mark(other);
        } else if (other != nullptr && facts.form == Form::in_tree) {
            rte_pktmbuf_adj(other, ethernet_header_size);
        }
        if (other != nullptr && (!came_plain || wrap(other, decision.form, bridge))) {
            parts_.egress.send(other, altered);
        } else {
            drop(other, facts.ingress, DropReason::no_buffer);
        }
    }
    if (!in_place) {
        parts_.egress.send(frame, as_it_is);
    }
}

FastpathForwarding::FastpathForwarding(const Settings& settings)
    : manager_{{settings.max_hosts, settings.seed, least_buckets, settings.node, settings.pages},
               settings.ageing_time,
               lock_clock,
               settings.caught_up} {}

std::unique_ptr<Pipeline> FastpathForwarding::make_pipeline(const Pipeline::Parts& parts) {
    return std::make_unique<FastpathPipeline>(parts, manager_.table());
}

std::unique_ptr<CompiledView> FastpathForwarding::compile(const ForwardingView& view) {
    manager_.publish(view);
    return std::make_unique<CompiledPaths>(view);
}

std::optional<std::size_t> FastpathForwarding::list_hosts(std::size_t cursor,
                                                          std::vector<HostRecord>& hosts) const {
    constexpr std::size_t slice_buckets = 512;
    manager_.table().for_each(cursor, slice_buckets, [&](HostKey host, PathEntry entry) {
        if (const Location location = manager_.location(entry); location != Location::unknown) {
            hosts.push_back({host, location, manager_.idle(entry)});
        }
    });
    cursor += slice_buckets;
    return cursor < manager_.table().layout().bucket_count ? std::optional{cursor} : std::nullopt;
}

} // namespace meshtree::dataplane
