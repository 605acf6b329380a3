#include "bench/neighbour.hpp"

#include <chrono>

#include "bench/traffic/addresses.hpp"
#include "protocols/module.hpp"

namespace meshtree::bench {
namespace {

constexpr std::uint32_t hosts_in_a_step = 512;

} // namespace

Neighbour::Neighbour(SharedMemory& shared, PortId port, const Workload& workload, std::string_view protocol,
                     Duration interval)
    : wires_{shared.ports_in_use().subspan(index(port), workload.links_per_neighbour())}, port_{port},
      workload_{workload}, to_announce_{protocols::find(protocol).traits.announces_hosts
                                            ? workload.hosts / workload.ports * workload.links_per_neighbour()
                                            : 0} {
    const Mac mac = neighbour_mac(index(port));
    BridgeConfig config{.name = fmt::format("neighbour{}", port_number(port)),
                        .mac = mac,
                        .priority = 61440,
                        .max_hosts = workload.hosts,
                        .hello_interval = interval,
                        .seed = mac.number()};
    config.ports.assign(wires_.size(), {.mac = mac, .declared_mesh = true});
    config.ports.push_back({.mac = mac, .declared_host = true});
    protocol_ = protocols::make_protocol(protocol, config);
    for (const PortId own : PortSet::first(config.ports.size())) {
        protocol_->on_link(std::chrono::steady_clock::now(), own, {.up = true, .megabits = 10'000});
    }
    for (SharedPort& wire : wires_) {
        wire.has_neighbour = true;
    }
}

HostKey Neighbour::nth_host(std::uint32_t nth) const {
    const std::uint32_t stride = address_stride(workload_.addresses == Addresses::random, workload_.ports);
    return HostKey{host_mac(host_suffix(nth / wires_.size(), index(port_) + nth % wires_.size(), stride)),
                   workload_.vlans == Vlans::none ? std::uint16_t{0} : traffic_vlan};
}

Instant Neighbour::step(Instant now) {
    bool busy = false;
    for (const PortId link : PortSet::first(wires_.size())) {
        while (wires_[index(link)].from_switch.take(
            [&](auto frame) { protocol_->on_frame(now, link, frame); })) {
            busy |= !protocol_->settled();
        }
    }
    const PortId host_port = port_at(wires_.size());
    if (protocol_->view().host_ports.contains(host_port)) {
        for (std::uint32_t i = 0; i < hosts_in_a_step && announced_ < to_announce_; ++i, busy = true) {
            protocol_->on_host_seen(now, nth_host(announced_++), host_port);
        }
    }
    effects_.clear();
    const Instant deadline = protocol_->advance(now, effects_);
    for (const OutgoingFrame& frame : effects_.frames) {
        if (frame.port != host_port) {
            wires_[index(frame.port)].to_switch.put(frame.bytes);
        }
    }
    return busy ? now : deadline;
}

} // namespace meshtree::bench
