#include "campus.hpp"

#include <numeric>

#include "meshtree/ethernet.hpp"

namespace meshtree {
namespace {

constexpr Duration delay = std::chrono::microseconds{20};

class Parts {
public:
    explicit Parts(std::size_t size) : parents_(size) { std::iota(parents_.begin(), parents_.end(), 0); }

    /// Returns false if they were joined already.
    bool join(std::size_t a, std::size_t b) {
        a = find(a);
        b = find(b);
        joins += a != b ? 1 : 0;
        parents_[a] = b;
        return a != b;
    }

    std::size_t joins = 0;

private:
    std::size_t find(std::size_t a) const { return parents_[a] == a ? a : find(parents_[a]); }

    std::vector<std::size_t> parents_;
};

} // namespace

std::size_t Campus::add(const std::string& protocol, BridgeConfig config) {
    config.name = fmt::format("s{}", nodes.size());
    config.mac = Mac{0x0200'0000'0001 + nodes.size()};
    config.max_hosts = 64;
    config.ports.resize(ports);
    for (PortConfig& port : config.ports) {
        port.mac = config.mac;
    }
    nodes.push_back({protocol, config});
    start(nodes.size() - 1);
    return nodes.size() - 1;
}

void Campus::start(std::size_t node) {
    Node& started = nodes[node];
    started.config.seed = ++starts_;
    started.protocol = protocols::make_protocol(started.protocol_name, started.config);
    started.table.clear();
    started.deadline = now;
    for (const auto& [plug, segment] : segment_of_) {
        if (plug.node == node) {
            set_carrier(segment, segments_[segment].up);
        }
    }
}

std::size_t Campus::join(std::vector<Plug> plugs, Medium medium) {
    for (const Plug plug : plugs) {
        segment_of_[plug] = segments_.size();
    }
    segments_.push_back({std::move(plugs), medium});
    set_carrier(segments_.size() - 1, true);
    return segments_.size() - 1;
}

Campus::Plug Campus::free_plug(std::size_t node) const {
    Plug plug{node, 1};
    while (segment_of_.contains(plug)) {
        ++plug.port;
    }
    return plug;
}

void Campus::set_carrier(std::size_t segment, bool up) {
    segments_[segment].up = up;
    for (const Plug plug : segments_[segment].plugs) {
        if (Node& node = nodes[plug.node]; node.protocol) {
            node.protocol->on_link(now, plug.id(), {up, 1000, segments_[segment].medium == Medium::hub});
            node.deadline = now;
        }
    }
}

void Campus::unplug(Plug plug) {
    std::erase(segments_[segment_of_.extract(plug).mapped()].plugs, plug);
    nodes[plug.node].protocol->on_link(now, plug.id(), {});
    nodes[plug.node].deadline = now;
}

void Campus::inject(Plug plug, ByteView frame) {
    in_flight_.insert({now, {plug, Bytes{frame.begin(), frame.end()}}});
    run_for({});
}

void Campus::see_host(Plug plug, HostKey host) {
    nodes[plug.node].protocol->on_host_seen(now, host, plug.id());
    turn(plug.node);
}

void Campus::command(Plug plug, Command::Kind kind) {
    nodes[plug.node].protocol->on_command(now, {kind, {plug.id()}});
    turn(plug.node);
}

void Campus::run_for(Duration time) {
    const Instant end = now + time;
    while (true) {
        const auto next = std::ranges::min_element(
            nodes, {}, [](const Node& node) { return node.protocol ? node.deadline : never; });
        const Instant timer = next->protocol ? next->deadline : never;
        const Instant arrival = in_flight_.empty() ? never : in_flight_.begin()->first;
        if (std::min(timer, arrival) > end) {
            break;
        }
        now = std::max(now, std::min(timer, arrival));
        if (timer < arrival) {
            turn(static_cast<std::size_t>(next - nodes.begin()));
            continue;
        }
        const auto [to, frame] = in_flight_.extract(in_flight_.begin()).mapped();
        if (Node& node = nodes[to.node]; node.protocol) {
            node.protocol->on_frame(now, to.id(), frame);
            node.deadline = now;
        }
    }
    now = end;
}

void Campus::turn(std::size_t node) {
    Node& state = nodes[node];
    Effects effects;
    const PortSet counted = PortSet::first(frame_count ? ports : 0);
    for (const PortId port : counted) {
        if (now >= state.protocol->frame_count_due(port)) {
            state.protocol->on_frame_count(now, port, frame_count({node, port_number(port)}));
        }
    }
    state.deadline = state.protocol->advance(now, effects);
    for (const PortId port : counted) {
        state.deadline = std::min(state.deadline, state.protocol->frame_count_due(port));
    }
    for (const HostChange& change : effects.hosts) {
        state.table.erase(change.key);
        if (change.location != Location::unknown) {
            state.table.emplace(change.key, change.location);
        }
    }
    for (const Notice& notice : effects.notices) {
        state.log += (notice.level == Notice::Level::warning ? "warning: " : "") + notice.text + '\n';
    }
    loops += effects.view_changed && has_loop() ? 1 : 0;
    for (const OutgoingFrame& frame : effects.frames) {
        if (const Plug from{node, port_number(frame.port)}; on_wire(from, frame.bytes)) {
            std::set<Plug> sent;
            send(from, frame.bytes, sent);
        }
    }
}

void Campus::send(Plug from, const Bytes& frame, std::set<Plug>& sent) {
    const auto found = segment_of_.find(from);
    if (found == segment_of_.end() || !segments_[found->second].up || !sent.insert(from).second) {
        return;
    }
    const auto& [plugs, medium, up] = segments_[found->second];
    const Mac destination = Reader{frame}.mac();
    if ((is_link_local(destination) && medium >= Medium::unmanaged) ||
        (destination == bridge_group_mac && medium == Medium::bpdu_filter)) {
        return;
    }
    for (const Plug to : plugs) {
        if (to == from) {
            continue;
        }
        if (nodes[to.node].protocol_name != "rstp" || destination == bridge_group_mac) {
            in_flight_.insert({now + delay, {to, frame}});
        } else if (forwards(to) && !is_link_local(destination)) {
            for (const PortId port : nodes[to.node].protocol->view().host_ports - PortSet{to.id()}) {
                send({to.node, port_number(port)}, frame, sent);
            }
        }
    }
}

nlohmann::json Campus::bridge(std::size_t node) const {
    const nlohmann::json state = nodes[node].protocol->describe()["bridge"];
    return state.value("spanning_tree", state);
}

nlohmann::json Campus::port(Plug plug) const {
    const nlohmann::json state = nodes[plug.node].protocol->describe()["ports"][plug.port - 1];
    return state.value("spanning_tree", state);
}

std::uint64_t Campus::counter(std::size_t node, const char* name) const {
    return nodes[node].protocol->describe()["counters"].at(name);
}

std::string Campus::standing(Plug plug) const {
    const nlohmann::json state = port(plug);
    return state.is_null() ? "none"
                           : state["role"].get<std::string>() + ' ' + state["state"].get<std::string>();
}

bool Campus::forwards(Plug plug) const {
    return nodes[plug.node].protocol && nodes[plug.node].protocol->view().host_ports.contains(plug.id());
}

Campus::Survey Campus::survey() const {
    Parts cabled{nodes.size() + segments_.size()};
    Parts open = cabled;
    Survey survey;
    for (const bool mesh : {true, false}) {
        for (const auto& [plug, segment] : segment_of_) {
            if (const Node& node = nodes[plug.node]; node.protocol && segments_[segment].up) {
                const std::size_t place = nodes.size() + segment;
                cabled.join(plug.node, place);
                if (mesh && node.protocol->view().mesh_ports.contains(plug.id())) {
                    open.join(plug.node, place);
                } else if (!mesh && forwards(plug)) {
                    survey.loop |= !open.join(plug.node, place);
                }
            }
        }
    }
    survey.spans = open.joins == cabled.joins;
    return survey;
}

} // namespace meshtree
