// What is simulated: a protocol, and the speeds of the network around it.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "meshtree/protocol.hpp"
#include "pipelines/mtp_decision.hpp"

namespace meshtree::sim {

/// All that the simulator knows of a protocol. Both halves are the daemon's own code.
struct ProtocolModel {
    std::string name;
    std::function<std::unique_ptr<Protocol>(const BridgeConfig&)> make;
    dataplane::Decision (*decide)(const ForwardingView&, PortSet up, const dataplane::FrameFacts&);
    /// Whether a frame is of the kind that a settled switch goes on sending.
    bool (*is_hello)(std::span<const std::uint8_t> frame);
};

/// Throws std::invalid_argument for a name that is not a protocol.
ProtocolModel find_protocol(const std::string& name);

struct Parameters {
    ProtocolModel protocol = find_protocol("mtp");
    std::uint64_t seed = 1;

    std::uint32_t megabits = 10'000; ///< For links whose speed the topology does not give.
    Duration delay = std::chrono::microseconds{1};
    std::uint32_t control_rate = 100'000; ///< Inputs that a control core handles in a second.
    std::uint32_t data_rate = 500'000;    ///< Frames that a switch forwards in a second.
    std::uint32_t frame_size = 1500;      ///< Of the hosts' frames.
    double loss = 0;                      ///< The chance that a protocol frame is lost.
    Duration jitter{};                    ///< A protocol frame is up to this late, and may be overtaken.

    std::size_t hosts = 1;                                  ///< On each switch, a port each.
    Duration host_interval = std::chrono::milliseconds{10}; ///< The mean time to a host's first frame.
    bool declare_host_ports = true;
    bool declare_mt_ports = false;

    std::size_t max_hosts = 0; ///< 0 for room for all.
    unsigned max_vids = BridgeConfig{}.max_vids;
    Duration hello_interval = BridgeConfig{}.hello_interval;
};

} // namespace meshtree::sim
