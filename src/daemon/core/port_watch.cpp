#include "daemon/core/port_watch.hpp"

#include "daemon/core/calendar.hpp"

namespace meshtree::daemon {
namespace {

std::string_view protocol_of(ByteView frame) {
    for (const protocols::Module& module : protocols::modules()) {
        if (module.recognises != nullptr && module.recognises(frame)) {
            return module.name;
        }
    }
    return {};
}

} // namespace

PortWatch::PortWatch(const protocols::Module& module, const BridgeConfig& config)
    : meshed_{module.traits.meshed}, detector_{module.name, config.hello_interval} {
    changes_.fill({calendar_us(std::chrono::steady_clock::now()), "started"});
    reconfigure(config);
}

void PortWatch::reconfigure(const BridgeConfig& config) {
    for (const PortId port : PortSet::first(config.ports.size())) {
        declared_hosts_.set(port, config.ports[index(port)].declared_host);
    }
}

void PortWatch::on_link(Instant now, PortId port, bool up) {
    up_.set(port, up);
    note_change(now, port, up ? "link up" : "link down");
    forget(now, port);
}

void PortWatch::on_view(Instant now, const ForwardingView& view) {
    const PortSet hosts = std::exchange(hosts_, view.host_ports);
    const PortSet mesh = std::exchange(mesh_, view.mesh_ports);
    for (const PortId port : ((hosts | mesh) - hosts_ - mesh_) & up_) {
        note_change(now, port, "blocked");
    }
    for (const PortId port : hosts_ - hosts) {
        note_change(now, port, "forwarding");
    }
    for (const PortId port : mesh_ - mesh) {
        note_change(now, port, "joined the mesh");
        forget(now, port);
    }
}

void PortWatch::on_frame(Instant now, PortId port, ByteView frame, bool key_mismatch) {
    if (meshed_) {
        detector_.on_frame(now, port, frame, protocol_of(frame), key_mismatch);
        update(now, port);
    }
}

bool PortWatch::take_restart(PortId port) {
    const bool due = !(hosts_ | mesh_ | restarted_).contains(port);
    restarted_.set(port, due || restarted_.contains(port));
    return due;
}

void PortWatch::age(Instant now) {
    for (const PortId port : up_) {
        update(now, port);
    }
}

void PortWatch::note_change(Instant now, PortId port, const char* what) {
    changes_[index(port)] = {calendar_us(now), what};
}

void PortWatch::forget(Instant now, PortId port) {
    detector_.forget(port);
    restarted_.remove(port);
    update(now, port);
}

void PortWatch::update(Instant now, PortId port) {
    const std::optional<edge::Mismatch> found = detector_.find(now, port, declared_hosts_.contains(port));
    news_ |= std::exchange(mismatches_[index(port)], found) != found;
}

} // namespace meshtree::daemon
