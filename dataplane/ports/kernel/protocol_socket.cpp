#include "ports/kernel/protocol_socket.hpp"

#include <algorithm>
#include <cstring>

#include <linux/if_packet.h>
#include <linux/pkt_sched.h>

namespace meshtree::dataplane {

ProtocolSocket::ProtocolSocket(InterfaceIndex interface, Carrier& carrier, PuntFilter punt_filter)
    : carrier_{carrier} {
    socket_.set(SOL_PACKET, PACKET_AUXDATA, 1);
    // The highest priority that needs no privilege. The default queueing disciplines serve it first.
    socket_.set(SOL_SOCKET, SO_PRIORITY, TC_PRIO_INTERACTIVE);
    socket_.attach(interface, PacketSocket::Receives::protocol, 2 * 1024 * 1024,
                   protocol_filter(punt_filter));
}

std::span<const std::uint8_t> ProtocolSocket::receive() {
    const auto room = std::span{buffer_}.subspan(sizeof(VlanTag));
    iovec part{room.data(), room.size()};
    alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(tpacket_auxdata))> control{};
    msghdr message{
        .msg_iov = &part, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = control.size()};
    const ssize_t size = recvmsg(socket_.get(), &message, 0);
    if (size <= 0) {
        return {};
    }
    const auto frame = room.first(static_cast<std::size_t>(size));

    // Without its tag, a frame from some VLAN would pass for a neighbour's.
    tpacket_auxdata facts{};
    if (const cmsghdr* header = CMSG_FIRSTHDR(&message)) {
        std::memcpy(&facts, CMSG_DATA(header), sizeof facts);
    }
    const auto tag = stripped_tag(facts.tp_status, facts.tp_vlan_tpid, facts.tp_vlan_tci);
    if (!tag) {
        return frame;
    }
    std::memmove(buffer_.data(), frame.data(), vlan_tag_offset);
    std::ranges::copy(*tag, buffer_.begin() + vlan_tag_offset);
    return std::span{buffer_}.first(frame.size() + tag->size());
}

bool ProtocolSocket::send(std::span<const std::uint8_t> frame) {
    if (::send(socket_.get(), frame.data(), frame.size(), 0) < 0) {
        carrier_.send_failed();
        return false;
    }
    return true;
}

} // namespace meshtree::dataplane
