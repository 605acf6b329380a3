#include "trace.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

#include "fdb/host_table.hpp"
#include "features/flow_hash.hpp"
#include "features/rules.hpp"
#include "features/tagging.hpp"
#include "pipelines/amstp/decision.hpp"
#include "pipelines/fastpath/decision.hpp"
#include "pipelines/fastpath/path_table_manager.hpp"
#include "worker/forwarding.hpp"

namespace meshtree::dataplane {
namespace {

using Action = TraceResult::Action;
using Bytes = std::vector<std::uint8_t>;

TraceResult dropped(std::string_view reason) {
    return {Action::drop, reason};
}

/// `names` are in the order of the enum, from its member `first`.
template <typename Enum>
TraceResult dropped(Enum reason, Enum first, std::initializer_list<std::string_view> names) {
    return dropped(std::data(names)[static_cast<std::size_t>(reason) - static_cast<std::size_t>(first)]);
}

void send(TraceResult& result, PortSet ports, const Bytes& frame) {
    for (const PortId port : ports) {
        result.departures.push_back({port, frame});
    }
}

void put_word(Bytes& frame, std::size_t at, std::uint16_t word) {
    frame.insert(frame.begin() + static_cast<std::ptrdiff_t>(at),
                 {static_cast<std::uint8_t>(word >> 8), static_cast<std::uint8_t>(word)});
}

void add_tag(Bytes& frame, std::uint16_t vlan) {
    put_word(frame, tag_offset, vlan);
    put_word(frame, tag_offset, ethertype_customer_tag);
}

void strip_tag(Bytes& frame) {
    frame.erase(frame.begin() + tag_offset, frame.begin() + tag_offset + tag_size);
}

Bytes with_mark(Bytes frame, bool mark) {
    frame[Mac::size] = static_cast<std::uint8_t>((frame[Mac::size] & ~Header::group_bit) | (mark ? 1U : 0U));
    return frame;
}

Bytes wrapped(Bytes frame, Mac destination, Mac source) {
    put_word(frame, 0, ethertype_amstp);
    for (const Mac mac : {source, destination}) {
        const auto octets = mac.bytes();
        frame.insert(frame.begin(), octets.begin(), octets.end());
    }
    return frame;
}

Bytes unwrapped(const Bytes& frame) {
    return {frame.begin() + outer_header_size, frame.end()};
}

bool is_marked(Header header) {
    return (header.source().bits() & Header::group_bit) != 0;
}

HostKey unmarked_source(Header header) {
    return HostKey::from_bits(header.source().bits() & ~Header::group_bit);
}

/// Fast path's decision writes as it goes. This keeps those writes to itself.
class Rehearsal {
public:
    explicit Rehearsal(const PathTable& table) : table_{table} {}

    bool full() const { return table_.full(); }
    PathEntry find(HostKey key) const { return written_.contains(key) ? written_.at(key) : table_.find(key); }
    Written exchange(HostKey key, PathEntry expected, PathEntry next) {
        if (full() && next.confirmed != 0 && expected.confirmed == 0) {
            return Written::no_room;
        }
        written_[key] = next;
        return Written::done;
    }

private:
    const PathTable& table_;
    std::map<HostKey, PathEntry> written_;
};

/// A frame that has passed its port's policy.
struct Case {
    const TraceContext& now;
    const ForwardingView& view;
    PortId ingress;
    const Bytes& frame;
    Header header = Header::read(frame.data());
};

TraceResult by_mtp(const Case& it) {
    const FrameFacts facts{.ingress = it.ingress,
                           .group_destination = it.header.destination().mac().is_group(),
                           .marked = is_marked(it.header),
                           .source = it.now.table.find_host(unmarked_source(it.header)),
                           .destination = it.now.table.find_host(it.header.destination()),
                           .flow = flow_hash(it.frame, it.now.flow_seed)};
    const Decision decision = decide_mtp(it.view, it.now.up, facts);
    if (decision.refusal != Refusal::none) {
        return dropped(decision.refusal, Refusal::port_blocked,
                       {"port_blocked", "group_source", "off_tree", "same_port", "no_egress"});
    }
    const PortSet ways = usable_ports(it.view.route(facts.destination), it.now.up);
    const bool directed = decision.marked.empty() && !(ways & decision.plain).empty();
    TraceResult result{.action = directed ? Action::forward : Action::flood,
                       .other_ways = directed ? ways - decision.plain : PortSet{}};
    send(result, decision.plain, with_mark(it.frame, false));
    send(result, decision.marked, with_mark(it.frame, true));
    return result;
}

TraceResult by_amstp(const Case& it) {
    const AmstpView& trees = AmstpView::of(it.view);
    const bool encapsulated = it.header.type() == ethertype_amstp;
    const bool from_core = encapsulated && it.view.mesh_ports.contains(it.ingress);
    const Bytes bare = from_core ? unwrapped(it.frame) : it.frame;
    const Header inner = Header::read(bare.data());
    if (is_marked(it.header)) {
        return dropped("group_source");
    }
    const AmstpFacts facts{.ingress = it.ingress,
                           .encapsulated = encapsulated,
                           .outer_destination = it.header.destination(),
                           .outer_source = it.header.source(),
                           .destination_address = inner.destination().mac(),
                           .destination = it.now.table.find_host(inner.destination()),
                           .resolution = !from_core && is_resolution(bare)};
    const AmstpDecision decision = decide_amstp(it.view, trees, it.now.up, facts);
    if (decision.refusal != AmstpRefusal::none) {
        return dropped(decision.refusal, AmstpRefusal::port_blocked,
                       {"port_blocked", "encapsulated_on_access", "unencapsulated", "no_route", "off_tree",
                        "link_local", "same_port", "no_egress"});
    }
    if ((decision.access | decision.core).empty()) {
        return {Action::consume};
    }
    const HostKey egress = from_core ? facts.outer_destination : decision.egress;
    const bool known_here = decision.access == it.view.route(facts.destination).next;
    const bool directed = egress != HostKey{amstp_flood_mac} && (decision.access.empty() || known_here);
    TraceResult result{directed ? Action::forward : Action::flood};
    send(result, decision.access, bare);
    send(result, decision.core, from_core ? it.frame : wrapped(bare, egress.mac(), trees.address.mac()));
    return result;
}

TraceResult by_fastpath(const Case& it, const PathTableManager& manager) {
    using Outcome = PathDecision::Outcome;
    const fastpath::View& ways = fastpath::view_of(it.view);
    const bool in_tree = it.header.destination().mac() == fastpath::in_tree_mac;
    const Bytes bare = in_tree ? unwrapped(it.frame) : with_mark(it.frame, false);
    const Header inner = Header::read(bare.data());
    const Form form = is_marked(it.header) ? Form::marked : Form::plain;
    const PathFacts facts{it.ingress,     in_tree ? Form::in_tree : form,
                          inner.source(), inner.destination(),
                          bare.size(),    in_tree ? ways.tree_of(it.header.source().mac()) : nullptr};
    Rehearsal table{manager.table()};
    const PathDecision decision = decide_fastpath(it.view, it.now.up, table, manager.now(), facts);
    if (decision.outcome == Outcome::ask) {
        return {Action::search};
    }
    if (decision.outcome != Outcome::directed && decision.outcome != Outcome::flooded) {
        return dropped(decision.outcome, Outcome::port_blocked,
                       {"port_blocked", "group_source", "off_tree", "duplicate", "same_port", "no_egress"});
    }
    const Action flood = (decision.plain & it.view.mesh_ports).empty() ? Action::flood : Action::race;
    TraceResult result{decision.outcome == Outcome::directed ? Action::forward : flood};
    send(result, decision.plain, bare);
    const Mac root = facts.tree != nullptr ? facts.tree->root : ways.bridge;
    send(result, decision.wrapped,
         decision.form == Form::marked ? with_mark(bare, true) : wrapped(bare, fastpath::in_tree_mac, root));
    return result;
}

TraceResult decide(const Case& it) {
    if (!is_station(unmarked_source(it.header))) {
        return dropped("zero_source");
    }
    if (const auto* manager = dynamic_cast<const PathTableManager*>(it.now.table.paths())) {
        return by_fastpath(it, *manager);
    }
    return it.now.protocol == "amstp" ? by_amstp(it) : by_mtp(it);
}

/// Gives the frame its tag. Returns why the port refuses it, or nothing.
std::string_view admit(const CompiledView& view, Arrival& arrival) {
    static const PortVlans none;
    const bool screened = arrival.port && view.filtered_ports.contains(*arrival.port);
    const PortVlans& vlans = screened ? (*view.rules)[*arrival.port].policy.vlans : none;
    if (arrival.vlan != 0 && arrival.vlan != vlans.native) {
        add_tag(arrival.frame, arrival.vlan);
    }
    const Tagging change = vlans.configured() ? on_entering(vlans, arrival.frame) : Tagging::keep;
    if (change == Tagging::refuse) {
        return "vlan_ingress";
    }
    if (change == Tagging::fill) {
        strip_tag(arrival.frame);
    }
    if (change != Tagging::keep) {
        add_tag(arrival.frame, vlans.native);
    }
    const auto home =
        screened ? view.rules->static_port(Header::read(arrival.frame.data()).source()) : std::nullopt;
    return home && home != arrival.port ? "static_source" : "";
}

/// Takes the native VLAN's tags off, and leaves out the ports of other VLANs.
TraceResult release(const CompiledView& view, TraceResult result) {
    std::vector<TraceResult::Departure> allowed;
    for (TraceResult::Departure& leaving : result.departures) {
        const Tagging change = view.vlan_ports.contains(leaving.port)
                                   ? on_leaving((*view.rules)[leaving.port].policy.vlans, leaving.frame)
                                   : Tagging::keep;
        if (change == Tagging::strip) {
            strip_tag(leaving.frame);
        }
        if (change != Tagging::refuse) {
            allowed.push_back(std::move(leaving));
        }
    }
    if (allowed.empty() && !result.departures.empty()) {
        return dropped("vlan_egress");
    }
    std::ranges::sort(allowed, {}, &TraceResult::Departure::port);
    result.departures = std::move(allowed);
    return result;
}

} // namespace

TraceResult trace(const TraceContext& now, Arrival arrival) {
    arrival.frame.resize(std::max(arrival.frame.size(), min_frame_size));
    const Header header = Header::read(arrival.frame.data());
    if (is_protocol_frame(now.listens, header.destination().mac(), header.type())) {
        return {Action::consume};
    }
    if (is_link_local(header.destination().mac())) {
        return dropped("link_local");
    }
    if (const std::string_view objection = admit(now.view, arrival); !objection.empty()) {
        return dropped(objection);
    }
    if (arrival.port) {
        return release(now.view, decide({now, now.view, *arrival.port, arrival.frame}));
    }

    ForwardingView view = static_cast<const ForwardingView&>(now.view);
    const PortSet spare = PortSet::first(max_ports) - now.up - view.host_ports - view.mesh_ports;
    if (spare.empty()) {
        throw std::invalid_argument{"every port is in use; name the one that the frame comes in by"};
    }
    const PortId ingress = spare.nth(spare.size() - 1);
    view.host_ports.add(ingress);
    return release(now.view, decide({now, view, ingress, arrival.frame}));
}

} // namespace meshtree::dataplane
