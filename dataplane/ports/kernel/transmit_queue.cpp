#include "ports/kernel/transmit_queue.hpp"

#include <array>

#include <linux/if_packet.h>

#include "ports/offload/super_frame.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::size_t max_batch = 64;
constexpr std::size_t max_parts = 512;
constexpr int send_buffer_size = 1024 * 1024;

} // namespace

TransmitQueue::TransmitQueue(InterfaceIndex interface, Carrier& carrier) : carrier_{carrier} {
    socket_.set(SOL_PACKET, PACKET_VNET_HDR, 1);
    socket_.attach(interface, PacketSocket::Receives::nothing, send_buffer_size);
}

std::uint16_t TransmitQueue::transmit(std::span<rte_mbuf*> frames) {
    std::size_t taken = 0;
    while (taken < frames.size()) {
        const int sent = send(frames.subspan(taken));
        if (sent > 0) {
            taken += static_cast<std::size_t>(sent);
        } else if (errno == EMSGSIZE) {
            too_long_.add();
            ++taken;
        } else if (errno == EAGAIN || carrier_.send_failed()) {
            break;
        } else {
            refused_.add();
            ++taken;
        }
    }
    rte_pktmbuf_free_bulk(frames.data(), static_cast<unsigned>(taken));
    return static_cast<std::uint16_t>(taken);
}

int TransmitQueue::send(std::span<rte_mbuf*> frames) const {
    std::array<mmsghdr, max_batch> messages;
    std::array<Offload, max_batch> offloads;
    std::array<iovec, max_parts> parts;
    unsigned count = 0;
    std::size_t used = 0;
    for (const rte_mbuf* frame : frames) {
        if (count == messages.size() || used + 1 + frame->nb_segs > parts.size()) {
            break;
        }
        if (is_super_frame(frame)) {
            offloads[count] = describe_super_frame(frame).value_or(Offload{});
        }
        messages[count] = {.msg_hdr = {.msg_iov = &parts[used], .msg_iovlen = 1U + frame->nb_segs}};
        parts[used++] = {&offloads[count++], sizeof(Offload)};
        for (const rte_mbuf* part = frame; part != nullptr; part = part->next) {
            parts[used++] = {rte_pktmbuf_mtod(part, void*), part->data_len};
        }
    }
    if (count == 0) {
        errno = EMSGSIZE;
        return -1;
    }
    return sendmmsg(socket_.get(), messages.data(), count, 0);
}

void TransmitQueue::add_drops(std::map<std::string, std::uint64_t>& drops) const {
    drops["tx_too_long"] += too_long_.get();
    drops["tx_refused"] += refused_.get();
}

} // namespace meshtree::dataplane
