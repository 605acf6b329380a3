#include "link/adjacencies.hpp"

#include <algorithm>
#include <utility>

#include <nlohmann/json.hpp>

#include "link/role_words.hpp"
#include "meshtree/ethernet.hpp"

namespace meshtree::link {

Adjacencies::Adjacencies(BridgeId self, Capabilities offered, const BridgeConfig& config,
                         OnSuspicion on_suspicion)
    : address_{self.mac}, offered_{offered | link_state_capability}, on_suspicion_{on_suspicion} {
    add_ports(self, config);
}

void Adjacencies::add_ports(BridgeId self, const BridgeConfig& config) {
    for (const PortId port : PortSet::first(config.ports.size()) - all()) {
        ports_.push_back({.adjacency{self, offered_, config, port, on_suspicion_}});
    }
}

void Adjacencies::reconfigure(Instant now, BridgeId self, const BridgeConfig& config) {
    add_ports(self, config);
    for (Port& port : ports_) {
        port.adjacency.reconfigure(now, self, config);
    }
}

std::optional<Role> Adjacencies::update_role(PortId port) {
    Port& state = ports_[index(port)];
    roles_.joining.set(port, state.adjacency.joining());
    const Role before = std::exchange(state.role, state.adjacency.role());
    if (state.role == before) {
        return std::nullopt;
    }
    roles_.listening.set(port, state.role == Role::listening);
    roles_.hosts.set(port, state.role == Role::host);
    roles_.mesh.set(port, state.role == Role::mesh);
    roles_.suspect.set(port, state.role == Role::suspect);
    roles_.unanswered.set(port, state.role == Role::silent || state.role == Role::looped ||
                                    state.role == Role::shared);
    if (state.role == Role::mesh) {
        state.link = {port, state.adjacency.neighbour()->bridge.mac, state.adjacency.neighbour()->port};
    }
    counters_.neighbours_lost += is_adjacent(before) && !is_adjacent(state.role) ? 1 : 0;
    counters_.suspicions += state.role == Role::suspect ? 1 : 0;
    counters_.false_suspicions += before == Role::suspect && state.role == Role::mesh ? 1 : 0;
    return before;
}

bool Adjacencies::admits(PortId port) {
    const Adjacency& adjacency = (*this)[port];
    const bool ignores = adjacency.role() == Role::down || adjacency.config().declared_host;
    counters_.ignored += ignores ? 1 : 0;
    return !ignores;
}

void Adjacencies::on_hello(Instant now, PortId port, const Hello& hello, Duration wait) {
    ++counters_.hellos_received;
    (*this)[port].on_hello(now, hello, wait);
}

bool Adjacencies::on_segment(Instant now, PortId port, SessionId session, SessionId heard) {
    const bool in_session = (*this)[port].on_segment(now, session, heard);
    ++(in_session ? counters_.segments_received : counters_.out_of_session);
    return in_session;
}

void Adjacencies::on_traffic(Instant now, PortSet ports) {
    for (const PortId port : ports& roles_.mesh) {
        (*this)[port].on_traffic(now);
    }
}

bool Adjacencies::any_loaded(Instant now) const {
    return std::ranges::any_of(ports_, [now](const Port& port) { return port.adjacency.loaded(now); });
}

void Adjacencies::wake(Instant now) {
    if (const Instant due = std::exchange(due_, never); now > due) {
        for (Port& port : ports_) {
            port.adjacency.extend_timers(now - due);
        }
    }
}

Instant Adjacencies::hello_deadline() const {
    Instant next = never;
    for (const Port& port : ports_) {
        next = std::min(next, port.adjacency.deadline());
    }
    return next;
}

bool Adjacencies::roles_settled() const {
    return std::ranges::none_of(ports_, [](const Port& port) {
        return port.role == Role::listening || port.role == Role::flapping || port.role == Role::suspect ||
               port.adjacency.opening();
    });
}

bool Adjacencies::update_flood_tag(ForwardingView& view) const {
    FloodTagging tagging{.source = address_};
    for (const PortId port : roles_.mesh) {
        const bool agreed = ((*this)[port].capabilities() & flood_tag_capability) != 0;
        tagging.ports.set(port, agreed);
        tagging.every_frame.set(port, agreed && (*this)[port].config().encapsulate);
    }
    return std::exchange(view.flood_tagging, tagging) != tagging;
}

nlohmann::json Adjacencies::describe_link(PortId port) const {
    using nlohmann::json;
    const Adjacency& adjacency = (*this)[port];
    const auto& neighbour = adjacency.neighbour();
    const char* reason = words(adjacency.role()).reason;
    json capabilities = json::array();
    if ((adjacency.capabilities() & flood_tag_capability) != 0) {
        capabilities.push_back("flood_tag");
    }
    if ((adjacency.capabilities() & link_state_capability) != 0) {
        capabilities.push_back("link_state");
    }
    if ((adjacency.capabilities() & fast_hello_capability) != 0) {
        capabilities.push_back("fast_hellos");
    }
    return {{"reason", reason != nullptr ? json(reason) : json()},
            {"neighbour_mac", neighbour ? json(to_string(neighbour->bridge.mac)) : json()},
            {"neighbour_port", neighbour ? json(neighbour->port) : json()},
            {"neighbour_mtu", neighbour && neighbour->mtu != 0 ? json(neighbour->mtu) : json()},
            {"mtu_mismatch", adjacency.mtu_mismatch()},
            {"capabilities", std::move(capabilities)}};
}

nlohmann::json Adjacencies::describe_link_counters() const {
    return {{"hellos_sent", counters_.hellos_sent},
            {"hellos_received", counters_.hellos_received},
            {"segments_sent", counters_.segments_sent},
            {"segments_received", counters_.segments_received},
            {"retransmissions", counters_.retransmissions},
            {"neighbours_lost", counters_.neighbours_lost},
            {"suspicions", counters_.suspicions},
            {"false_suspicions", counters_.false_suspicions},
            {"frames_out_of_session", counters_.out_of_session},
            {"frames_ignored", counters_.ignored}};
}

Notice Adjacencies::role_notice(PortId port, Role before, RoleNames names,
                                const std::function<std::string(Mac)>& name_of) const {
    const Adjacency& adjacency = (*this)[port];
    const Role role = adjacency.role();
    Notice notice{Notice::Level::info, fmt::format("port {} is ", port_number(port))};
    if (is_adjacent(before) && is_adjacent(role)) {
        notice.text +=
            role == Role::mesh ? "no longer suspect" : fmt::format("suspect: {}", words(role).advice);
        return notice;
    }
    if (role == Role::mesh) {
        notice.text += fmt::format("{}, to port {} of {}", names.mesh, adjacency.neighbour()->port,
                                   name_of(adjacency.neighbour()->bridge.mac));
        if (adjacency.mtu_mismatch()) {
            notice.level = Notice::Level::warning;
            notice.text += fmt::format("; MTU mismatch: {} here and {} there, so long frames are lost; give "
                                       "every switch the same --mtu",
                                       adjacency.mtu(), adjacency.neighbour()->mtu);
        }
    } else if (const char* advice = words(role).advice) {
        const bool shaking_hands = role == Role::one_way && !is_adjacent(before);
        notice.level = shaking_hands ? Notice::Level::debug : Notice::Level::warning;
        notice.text += fmt::format("blocked: {}", advice);
    } else {
        notice.text += role == Role::host ? names.host : words(role).role;
    }
    if (role == Role::mesh || is_adjacent(before)) {
        notice.link = ports_[index(port)].link;
    }
    if (is_adjacent(before)) {
        notice.level = Notice::Level::warning;
        notice.link->cause = role == Role::down ? LinkEvent::carrier_lost : words(role).advice;
        notice.link->cause =
            notice.link->cause != nullptr ? notice.link->cause : "another switch is on the link";
        notice.text += fmt::format("; the link to port {} of {} is lost", notice.link->neighbour_port,
                                   name_of(notice.link->neighbour));
    }
    return notice;
}

Notice Adjacencies::stuck_notice(PortId port) {
    return {Notice::Level::warning,
            fmt::format("port {}: the neighbour does not keep up; check that the link passes {}-byte frames",
                        port_number(port), max_protocol_frame_size)};
}

} // namespace meshtree::link
