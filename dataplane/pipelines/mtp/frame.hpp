// MTP's per-frame path: from a frame's bytes, by way of the host table and decide_mtp(), to a verdict.
#pragma once

#include "features/verdict.hpp"
#include "pipelines/mtp/decision.hpp"

namespace meshtree::dataplane {

inline Verdict mtp_verdict(const ForwardingView& view, PortSet up, const MtpFacts& facts) {
    const auto [plain, marked, drop] = decide_mtp(view, up, facts);
    if (drop) {
        return dropped(*drop);
    }
    const PortSet ways =
        facts.group_destination ? PortSet{} : usable_ports(view.route(facts.destination), up);
    const bool directed = marked.empty() && !(ways & plain).empty();
    return {.action = directed ? Verdict::Action::forward : Verdict::Action::flood,
            .rewrite = Verdict::Rewrite::toggle_mark,
            .unchanged = facts.marked ? marked : plain,
            .rewritten = facts.marked ? plain : marked,
            .other_ports = directed ? ways - plain : PortSet{}};
}

/// `source_known` says that the table has the source at the ingress port, which spares it a second lookup.
template <typename Hooks>
Verdict process_mtp(const FrameContext& frame, Hooks hooks, bool source_known = false) {
    const ForwardingView& view = frame.view;
    const Header header = frame.header();
    const HostKey source = header.unmarked_source();
    const Location here = view.port_locations[index(frame.ingress)];
    const bool from_host = view.host_ports.contains(frame.ingress);
    MtpFacts facts{.ingress = frame.ingress,
                   .group_destination = (header.destination().bits() & Header::group_bit) != 0,
                   .marked = header.marked()};
    if ((from_host || view.learning_ports.contains(frame.ingress)) && !source_known && !facts.marked) {
        hooks.learn(source, here);
    }
    bool floods = true;
    if (!facts.group_destination) {
        facts.destination = hooks.find(header.destination());
        const PortSet ways = usable_ports(view.route(facts.destination), frame.up);
        floods = ways.empty();
        if (ways.size() > 1) {
            facts.flow = hooks.flow(frame);
        }
        if (source_known) {
            facts.source = here;
        } else if (from_host || floods || facts.marked) {
            facts.source = hooks.find(source);
        }
    }
    if (from_host && floods && !hooks.admits_flood()) {
        return dropped(DropReason::storm_limit);
    }
    return mtp_verdict(view, frame.up, facts);
}

} // namespace meshtree::dataplane
