// AMSTP's per-frame path: from a frame's bytes, by way of the host table and decide_amstp(), to a verdict.
#pragma once

#include "features/verdict.hpp"
#include "pipelines/amstp/decision.hpp"

namespace meshtree::dataplane {

inline AmstpFacts outer_facts(PortId ingress, Header first) {
    return {.ingress = ingress,
            .encapsulated = first.type() == ethertype_encapsulation,
            .outer_destination = first.destination(),
            .outer_source = first.source()};
}

namespace detail {

inline std::optional<DropReason> check_header(Header header, std::size_t bytes) {
    if (!header.fits(bytes)) {
        return DropReason::runt;
    }
    if (is_station(header.source())) {
        return std::nullopt;
    }
    return header.marked() ? DropReason::group_source : DropReason::zero_source;
}

inline Verdict amstp_verdict(const ForwardingView& view, const AmstpFacts& facts,
                             const AmstpDecision& decision) {
    if ((decision.access | decision.core).empty()) {
        return {.action = Verdict::Action::punt};
    }
    const bool from_core = view.mesh_ports.contains(facts.ingress);
    const HostKey egress = from_core ? facts.outer_destination : decision.egress;
    const bool directed = egress != HostKey{amstp_flood_mac} &&
                          (decision.access.empty() || decision.access == view.route(facts.destination).next);
    return {.action = directed ? Verdict::Action::forward : Verdict::Action::flood,
            .copy_to_control = decision.to_control,
            .rewrite = from_core ? Verdict::Rewrite::pop_header : Verdict::Rewrite::push_header,
            .unchanged = from_core ? decision.core : decision.access,
            .rewritten = from_core ? decision.access : decision.core,
            .outer_destination = egress,
            .outer_source = AmstpView::of(view).address};
}

} // namespace detail

template <typename Hooks>
Verdict process_amstp(const FrameContext& frame, Hooks hooks) {
    const AmstpView& trees = AmstpView::of(frame.view);
    const Header first = frame.header();
    AmstpFacts facts = outer_facts(frame.ingress, first);
    const bool wrapped = facts.encapsulated && frame.view.mesh_ports.contains(frame.ingress);
    const bool passing = wrapped && in_transit(trees, facts.outer_destination);
    const Header header = wrapped ? frame.header(outer_header_size) : first;

    std::optional<DropReason> fault = detail::check_header(first, frame.start.size());
    if (!fault && wrapped && !passing) {
        fault = detail::check_header(header, frame.start.size() - outer_header_size);
    }
    if (fault) {
        return dropped(*fault);
    }
    if (!passing) {
        facts.destination_address = header.destination().mac();
        if (!facts.destination_address.is_group()) {
            facts.destination = hooks.find(header.destination());
        }
        facts.resolution = trees.resolves && !wrapped && is_resolution(frame.start);
    }

    const AmstpDecision decision = decide_amstp(frame.view, trees, frame.up, facts);
    if (decision.source != Location::unknown) {
        hooks.learn(header.source(), decision.source);
    }
    if (decision.drop) {
        return dropped(*decision.drop);
    }
    // The control core floods what it cannot answer.
    const bool may_flood =
        (decision.access | decision.core).empty() || decision.egress == HostKey{amstp_flood_mac};
    return may_flood && !hooks.admits_flood() ? dropped(DropReason::storm_limit)
                                              : detail::amstp_verdict(frame.view, facts, decision);
}

} // namespace meshtree::dataplane
