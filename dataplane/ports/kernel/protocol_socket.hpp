// The protocol path of a kernel port: a socket of its own, so that a full data ring delays no Hello.
#pragma once

#include <array>

#include "meshtree/ethernet.hpp"
#include "ports/kernel/carrier.hpp"
#include "ports/kernel/packet_socket.hpp"
#include "ports/port.hpp"

namespace meshtree::dataplane {

class ProtocolSocket final : public ProtocolPath {
public:
    ProtocolSocket(InterfaceIndex interface, Carrier& carrier, PuntFilter punt_filter);

    int descriptor() const override { return socket_.get(); }
    std::span<const std::uint8_t> receive() override;
    bool send(std::span<const std::uint8_t> frame) override;

    const PacketSocket& socket() const { return socket_; }
    std::uint64_t overflows() { return socket_.overflows(); }

private:
    PacketSocket socket_;
    Carrier& carrier_;
    std::array<std::uint8_t, sizeof(VlanTag) + max_protocol_frame_size + 1> buffer_{};
};

} // namespace meshtree::dataplane
