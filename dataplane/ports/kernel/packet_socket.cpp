#include "ports/kernel/packet_socket.hpp"

#include <stdexcept>

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>

#include "meshtree/ethernet.hpp"
#include "ports/offload/offload.hpp"

namespace meshtree::dataplane {

PacketSocket::PacketSocket() : socket_{socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)} {
    if (!socket_ && (errno == EPERM || errno == EACCES)) {
        throw std::runtime_error{
            "no permission to open a kernel interface; run as root, or with CAP_NET_RAW and CAP_NET_ADMIN"};
    }
    checked(get(), "cannot open a packet socket");
}

void PacketSocket::attach(InterfaceIndex interface, Receives receives, int buffer_size,
                          SocketFilter filter) const {
    // Only the machine's root may pass the system's limit; the root of a user namespace gets up to it.
    for (const auto& [forced, limited] :
         {std::pair{SO_RCVBUFFORCE, SO_RCVBUF}, {SO_SNDBUFFORCE, SO_SNDBUF}}) {
        if (setsockopt(get(), SOL_SOCKET, forced, &buffer_size, sizeof buffer_size) < 0) {
            set(SOL_SOCKET, limited, buffer_size);
        }
    }
    if (receives != Receives::nothing) {
        set(SOL_SOCKET, SO_ATTACH_FILTER,
            sock_fprog{static_cast<std::uint16_t>(filter.size()), filter.data()});
        set(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
    }
    move_to(interface, receives);
}

bool PacketSocket::orphaned() const {
    sockaddr_ll address{};
    socklen_t size = sizeof address;
    return getsockname(get(), reinterpret_cast<sockaddr*>(&address), &size) == 0 && address.sll_ifindex < 0;
}

void PacketSocket::move_to(InterfaceIndex interface, Receives receives) const {
    const sockaddr_ll address{.sll_family = AF_PACKET,
                              .sll_protocol = htons(receives == Receives::nothing ? 0 : ETH_P_ALL),
                              .sll_ifindex = static_cast<int>(interface)};
    if (receives == Receives::data) {
        // Unlike the interface's flag, a membership ends with its socket, however the process ends.
        set(SOL_PACKET, PACKET_ADD_MEMBERSHIP,
            packet_mreq{.mr_ifindex = address.sll_ifindex, .mr_type = PACKET_MR_PROMISC});
    }
    checked(bind(get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "cannot bind a packet socket");
}

std::uint64_t PacketSocket::overflows() {
    tpacket_stats since_last_read{};
    socklen_t size = sizeof since_last_read;
    getsockopt(get(), SOL_PACKET, PACKET_STATISTICS, &since_last_read, &size);
    return overflows_ += since_last_read.tp_drops;
}

void PacketSocket::clear_error() const {
    int error = 0;
    socklen_t size = sizeof error;
    getsockopt(get(), SOL_SOCKET, SO_ERROR, &error, &size);
}

std::optional<VlanTag> stripped_tag(std::uint32_t status, std::uint16_t tpid, std::uint16_t tci) {
    if ((status & TP_STATUS_VLAN_VALID) == 0) {
        return std::nullopt;
    }
    VlanTag tag{};
    store16(tag, 0, (status & TP_STATUS_VLAN_TPID_VALID) != 0 ? tpid : ethertype_customer_tag);
    store16(tag, 2, tci);
    return tag;
}

} // namespace meshtree::dataplane
