#include "daemon/link_state/mesh_view.hpp"

#include <algorithm>
#include <deque>

#include <nlohmann/json.hpp>

namespace meshtree::daemon {
namespace {

using nlohmann::json;

template <typename Value>
json or_null(const Value& value) {
    return value != Value{} ? json(value) : json();
}

/// The one that says more of what is wrong.
std::string worse(const std::string& one, const std::string& other) {
    static constexpr auto best_first =
        std::to_array<std::string_view>({"up", "forwarding", "blocked", "listening", "silent", "down",
                                         "shared", "looped", "one-way", "flapping", "disabled"});
    return std::ranges::find(best_first, one) >= std::ranges::find(best_first, other) ? one : other;
}

std::string why_view_ends(const PortRecord& port) {
    if (port.peer == "mismatch") {
        return port.mismatch.empty() ? "mismatch" : port.mismatch + " mismatch";
    }
    return port.peer == "release" ? "release 0.1.0" : port.peer == "bridge" ? "spanning tree" : "unreachable";
}

} // namespace

void MeshView::set(const link_state::Key& key, ByteView body) {
    Switch& it = switches_[to_string(key.origin)];
    if (key.id == 0) {
        it.record = decode_record<SwitchRecord>(body).value_or(SwitchRecord{});
    } else if (auto port = decode_record<PortRecord>(body); port && key.id <= max_ports) {
        it.ports[key.id] = std::move(*port);
    } else {
        it.ports.erase(key.id);
    }
}

void MeshView::find_routes() {
    for (auto& [mac, it] : switches_) {
        it.reachable = false;
    }
    heard_names_.clear();
    switches_[self_].reachable = true;
    for (std::deque waiting{self_}; !waiting.empty(); waiting.pop_front()) {
        for (const auto& [number, near] : switches_.at(waiting.front()).ports) {
            if (!near.peer_name.empty()) {
                heard_names_[near.peer_mac] = near.peer_name;
            }
            const PortRecord* far = far_end({waiting.front(), number});
            if (far == nullptr || !near.in_mesh() || !far->in_mesh() || near.peer != "mesh") {
                continue;
            }
            if (Switch& next = switches_.at(near.peer_mac); !std::exchange(next.reachable, true)) {
                next.previous = waiting.front();
                next.previous_port = number;
                waiting.push_back(near.peer_mac);
            }
        }
    }
}

bool MeshView::reaches(const std::string& mac) const {
    const auto found = switches_.find(mac);
    return found != switches_.end() && found->second.reachable;
}

std::vector<PortId> MeshView::route_to(const std::string& mac) const {
    std::vector<PortId> route;
    for (const std::string* at = &mac; *at != self_ && reaches(*at); at = &switches_.at(*at).previous) {
        route.push_back(port_at(switches_.at(*at).previous_port - 1));
    }
    std::ranges::reverse(route);
    return route;
}

const PortRecord* MeshView::port(const End& end) const {
    const auto it = switches_.find(end.mac);
    if (it == switches_.end() || !it->second.ports.contains(end.port)) {
        return nullptr;
    }
    return &it->second.ports.at(end.port);
}

/// The port that this one has for its peer, if that says the same of this one.
const PortRecord* MeshView::far_end(const End& near) const {
    const PortRecord* far = port({port(near)->peer_mac, port(near)->peer_port});
    return far != nullptr && End{far->peer_mac, far->peer_port} == near ? far : nullptr;
}

std::optional<MeshView::Link> MeshView::link_at(const End& near) const {
    const PortRecord& own = *port(near);
    const End far{own.peer_mac, own.peer_port};
    if (own.peer.empty()) {
        return std::nullopt;
    }
    if (!reaches(far.mac)) {
        return Link{near, far, &own, nullptr, own.state, why_view_ends(own)};
    }
    const PortRecord* other = far_end(near);
    const bool recabled = other == nullptr && port(far) != nullptr && port(far)->in_mesh() && !own.in_mesh();
    if (recabled || (other != nullptr && far < near)) {
        return std::nullopt;
    }
    return Link{near, far, &own, other, other != nullptr ? worse(own.state, other->state) : own.state};
}

std::vector<MeshView::Link> MeshView::links() const {
    std::vector<Link> all;
    for (const auto& [mac, it] : switches_) {
        for (const auto& [number, unused] : it.ports) {
            if (std::optional<Link> link = it.reachable ? link_at({mac, number}) : std::nullopt) {
                all.push_back(std::move(*link));
            }
        }
    }
    return all;
}

std::string MeshView::name_of(const std::string& mac) const {
    if (const auto it = switches_.find(mac); it != switches_.end() && !it->second.record.name.empty()) {
        return it->second.record.name;
    }
    return heard_names_.contains(mac) ? heard_names_.at(mac) : mac;
}

std::string MeshView::words(const End& end) const {
    const PortRecord* known = port(end);
    return fmt::format("port {}{} of {}", end.port, known != nullptr ? " (" + known->name + ")" : "",
                       name_of(end.mac));
}

json MeshView::describe_switches() const {
    json rows = json::array();
    for (const auto& [mac, it] : switches_) {
        if (it.reachable) {
            rows.push_back({{"name", name_of(mac)},
                            {"mac", mac},
                            {"version", it.record.version},
                            {"hops", route_to(mac).size()}});
        }
    }
    return rows;
}

json MeshView::describe_links() const {
    const auto describe = [this](const End& end) {
        const PortRecord* known = port(end);
        return json{{"switch_name", name_of(end.mac)},
                    {"switch_mac", end.mac},
                    {"port", end.port},
                    {"name", known != nullptr ? json(known->name) : json()}};
    };
    json rows = json::array();
    for (const Link& link : links()) {
        const PortRecord& a = *link.at_a;
        const PortRecord& b = link.at_b != nullptr ? *link.at_b : a;
        rows.push_back({{"a", describe(link.a)},
                        {"b", describe(link.b)},
                        {"state", link.state},
                        {"megabits", or_null(std::min(a.megabits, b.megabits))},
                        {"mtu", std::min(a.mtu, b.mtu)},
                        {"last_change_us", std::max(a.last_change_us, b.last_change_us)},
                        {"view_ends", or_null(link.view_ends)}});
    }
    return rows;
}

} // namespace meshtree::daemon
