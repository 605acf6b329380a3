#include "bench/neighbour.hpp"

#include <chrono>

#include "bench/traffic/addresses.hpp"
#include "protocols/module.hpp"

namespace meshtree::bench {
namespace {

constexpr PortId uplink = port_at(0);
constexpr PortId host_port = port_at(1);
constexpr std::uint32_t hosts_in_a_step = 512;

} // namespace

Neighbour::Neighbour(SharedMemory& shared, PortId port, const Pattern& hosts, std::string_view protocol,
                     Duration interval)
    : wire_{shared.ports.at(index(port))}, port_{port}, hosts_{hosts},
      to_announce_{protocols::find(protocol).traits.announces_hosts ? hosts.hosts_per_port : 0} {
    const Mac mac = neighbour_mac(index(port));
    protocol_ = protocols::make_protocol(
        protocol, {.name = fmt::format("neighbour{}", port_number(port)),
                   .mac = mac,
                   .priority = 61440,
                   .ports = {{.mac = mac, .declared_mesh = true}, {.mac = mac, .declared_host = true}},
                   .max_hosts = std::size_t{hosts.hosts_per_port} * traffic_ports,
                   .hello_interval = interval,
                   .seed = mac.number()});
    for (const PortId own : {uplink, host_port}) {
        protocol_->on_link(std::chrono::steady_clock::now(), own, {.up = true, .megabits = 10'000});
    }
    wire_.has_neighbour = true;
}

Instant Neighbour::step(Instant now) {
    bool busy = false;
    while (wire_.from_switch.take([&](auto frame) { protocol_->on_frame(now, uplink, frame); })) {
        busy |= !protocol_->settled();
    }
    if (protocol_->view().host_ports.contains(host_port)) {
        for (std::uint32_t i = 0; i < hosts_in_a_step && announced_ < to_announce_; ++i, busy = true) {
            const Mac mac =
                host_mac(host_suffix(announced_++, index(port_), address_stride(hosts_.scattered)));
            protocol_->on_host_seen(now, HostKey{mac}, host_port);
        }
    }
    effects_.clear();
    const Instant deadline = protocol_->advance(now, effects_);
    for (const OutgoingFrame& frame : effects_.frames) {
        if (frame.port == uplink) {
            wire_.to_switch.put(frame.bytes);
        }
    }
    return busy ? now : deadline;
}

} // namespace meshtree::bench
