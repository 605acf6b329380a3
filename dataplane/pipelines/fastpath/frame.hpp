// Fast path's per-frame path: from a frame's bytes, by way of decide_fastpath(), to a verdict.
#pragma once

#include <variant>

#include "features/verdict.hpp"
#include "pipelines/fastpath/decision.hpp"

namespace meshtree::dataplane {
namespace detail {

inline std::variant<PathFacts, DropReason> read_path_facts(const FrameContext& frame) {
    const Header header = frame.header();
    if (header.destination().mac() != fastpath::in_tree_mac) {
        return PathFacts{frame.ingress, header.marked() ? Form::marked : Form::plain,
                         header.unmarked_source(), header.destination(), frame.length};
    }
    const Header inner = frame.header(ethernet_header_size);
    const Mac group = inner.destination().mac();
    if (!inner.fits(frame.start.size() - ethernet_header_size)) {
        return DropReason::runt;
    }
    if (header.type() != fastpath::ethertype_in_tree || !group.is_group() || is_link_local(group) ||
        is_protocol_frame(PuntFilter::mesh, group, inner.type()) || !is_station(inner.source())) {
        return DropReason::off_tree; // No bridge would have put it on one.
    }
    return PathFacts{frame.ingress,
                     Form::in_tree,
                     inner.source(),
                     inner.destination(),
                     frame.length - ethernet_header_size,
                     fastpath::view_of(frame.view).tree_of(header.source().mac())};
}

inline Verdict flood_verdict(const ForwardingView& view, Form came, const PathDecision& decision) {
    using enum Verdict::Rewrite;
    const bool came_plain = came == Form::plain;
    const Verdict::Rewrite header = came_plain ? push_header : pop_header;
    return {.action =
                (decision.plain & view.mesh_ports).empty() ? Verdict::Action::flood : Verdict::Action::race,
            .rewrite = (came_plain ? decision.form : came) == Form::marked ? toggle_mark : header,
            .unchanged = came_plain ? decision.plain : decision.wrapped,
            .rewritten = came_plain ? decision.wrapped : decision.plain,
            .outer_destination = HostKey{fastpath::in_tree_mac},
            .outer_source = HostKey{fastpath::view_of(view).bridge}};
}

} // namespace detail

/// For a frame that is only traced.
struct ReadOnlyPathHooks {
    static bool admits_flood() { return true; }
    static bool is_static(HostKey /*host*/) { return false; }
    static void report(HostKey /*source*/, const PathDecision& /*decision*/) {}

    ReadOnlyPathTable table;
    Instant now;
};

template <typename Hooks>
Verdict process_fastpath(const FrameContext& frame, Hooks hooks) {
    using Outcome = PathDecision::Outcome;
    auto read = detail::read_path_facts(frame);
    if (const auto* reason = std::get_if<DropReason>(&read)) {
        return dropped(*reason);
    }
    auto& facts = std::get<PathFacts>(read);
    // A flood to a group is stopped before it can renew its lock, which must expire everywhere together.
    const bool group = facts.destination.mac().is_group();
    if (group && frame.view.host_ports.contains(frame.ingress) && !hooks.admits_flood()) {
        return dropped(DropReason::storm_limit);
    }
    facts.static_source = group && hooks.is_static(facts.source);
    const PathDecision decision = decide_fastpath(frame.view, frame.up, hooks.table, hooks.now, facts);
    hooks.report(facts.source, decision);

    if (decision.drop) {
        return dropped(*decision.drop);
    }
    if (decision.outcome == Outcome::directed) {
        return {.action = Verdict::Action::forward, .unchanged = decision.plain};
    }
    if (!group && !hooks.admits_flood()) {
        return dropped(DropReason::storm_limit);
    }
    return decision.outcome == Outcome::ask ? Verdict{.action = Verdict::Action::search}
                                            : detail::flood_verdict(frame.view, facts.form, decision);
}

} // namespace meshtree::dataplane
