#include "rstp/bridge.hpp"

#include <utility>

#include <nlohmann/json.hpp>

#include "base/port_numbers.hpp"
#include "meshtree/ethernet.hpp"

namespace meshtree::rstp {

void Bridge::on_link(Instant now, PortId port, LinkState link) {
    if (!link.up) {
        entity_.on_carrier_lost(port);
    }
    entity_.on_link(now, port, link);
    entity_due_ = now;
}

void Bridge::on_frame(Instant now, PortId port, ByteView frame) {
    if (Reader{frame}.mac() != nearest_bridge_mac) { // That would be the probe of a mesh's edge.
        entity_.on_frame(now, port, frame);
        entity_due_ = now;
    }
}

Instant Bridge::frame_count_due(PortId port) const {
    return entity_.frame_count_due(port);
}

bool Bridge::on_frame_count(Instant now, PortId port, std::uint64_t frames) {
    return entity_.on_frame_count(now, port, frames);
}

void Bridge::on_hold(Instant now, PortSet partners, Mac leaving) {
    entity_.hasten(partners);
    entity_.tree().disown(leaving);
    // A topology change that follows another within seconds is passed on too late.
    entity_.on_command(now, {Command::Kind::flush_hosts, partners});
    entity_due_ = now;
}

void Bridge::on_command(Instant now, const Command& command) {
    entity_.on_command(now, command);
    entity_due_ = now;
}

void Bridge::reconfigure(Instant now, const BridgeConfig& config) {
    entity_.reconfigure(now, config);
    entity_due_ = now;
}

void Bridge::on_host_seen(Instant /*now*/, HostKey host, PortId port) {
    // The report may have waited in a ring while the port was closed.
    if ((view_.host_ports | view_.learning_ports).contains(port)) {
        hosts_.learn(host, hosts_.location(port), !entity_.status(port).oper_edge);
    }
}

Instant Bridge::advance(Instant now, Effects& effects) {
    if (now >= entity_due_) {
        entity_due_ = entity_.advance(now, effects);
        stp::Tree& tree = entity_.tree();
        for (const PortId port : std::exchange(tree.news().fdb_flush, {})) {
            hosts_.flush(port);
        }
        hosts_.publish(tree.forwarding(), tree.learning() - tree.forwarding(), view_, effects);
    }
    hosts_.advance(now, effects);
    return hosts_.settled() ? entity_due_ : now;
}

nlohmann::json Bridge::summary() const {
    nlohmann::json bridge = entity_.describe_bridge();
    bridge["protocol"] = "rstp";
    bridge["settled"] = settled();
    bridge["fullest_port"] = number(hosts_.fullest_port());
    nlohmann::json ports = nlohmann::json::array();
    for (const PortId port : entity_.all_ports()) {
        ports.push_back(entity_.describe_port(port));
    }
    nlohmann::json counters = entity_.describe_counters();
    counters.update(hosts_.describe_counters());
    counters["neighbours_lost"] = entity_.neighbours_lost();
    return {{"bridge", bridge}, {"ports", ports}, {"counters", counters}};
}

nlohmann::json Bridge::describe() const {
    nlohmann::json state = summary();
    state["vids"] = state["switches"] = nlohmann::json::array();
    return state;
}

} // namespace meshtree::rstp
