// The edge in words: its warning, and the JSON of `meshtree show`.
#include <nlohmann/json.hpp>

#include "edge/edge.hpp"

namespace meshtree::edge {

using nlohmann::json;

void Edge::warn_of_segment(PortId id, Effects& effects) {
    Segment& segment = ports_[index(id)].segment;
    for (Segment::Neighbour& neighbour : segment.neighbours()) {
        if (segment.managed() || segment.may_be_a_cable() || std::exchange(neighbour.reported, true)) {
            continue;
        }
        const Probe& probe = neighbour.probe;
        effects.notices.push_back(
            {Notice::Level::warning,
             fmt::format(
                 "port {} of {} and port {} of {} are joined by a hub or an unmanaged switch; they serve "
                 "as host ports, and are kept from making a loop",
                 port_number(id), name_, stp::number_of(probe.from.port),
                 probe.name.empty() ? to_string(probe.from.bridge.mac) : probe.name)});
    }
}

json Edge::describe_bridge() const {
    json bridge = entity_.describe_bridge();
    bridge["uplink_mac"] = elected_ ? json(to_string(elected_->at.bridge.mac)) : json();
    bridge["uplink_port"] = elected_ ? json(stp::number_of(elected_->at.port)) : json();
    return bridge;
}

json Edge::describe_port(PortId port) const {
    if (!speaking_.contains(port)) {
        return nullptr;
    }
    json state = entity_.describe_port(port);
    state["shared"] = link_type(port) == LinkType::shared;
    if (looped_.contains(port) && entity_.tree().learning().contains(port)) {
        state["state"] = "discarding";
        state["guard"] = "loop";
    }
    return state;
}

json Edge::describe_counters() const {
    json counters = entity_.describe_counters();
    counters["edge_frames_malformed"] = malformed_;
    return counters;
}

} // namespace meshtree::edge
