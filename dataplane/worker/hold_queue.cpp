#include "worker/hold_queue.hpp"

#include <algorithm>

#include <rte_mbuf.h>

#include "features/rules.hpp"
#include "runtime/pool.hpp"

namespace meshtree::dataplane {

WaitingRoom::WaitingRoom(const Wiring& wiring, const Pipeline& pipeline, Tally& tally, std::size_t bytes)
    : wiring_{wiring}, pipeline_{pipeline}, tally_{tally}, pages_{bytes, any_node, Pages::Kind::lazy} {}

void WaitingRoom::keep(const Lull& lull) {
    open_ |= std::exchange(lull_, lull) != lull;
}

std::size_t WaitingRoom::enter(Instant now, const Inlet& inlet, std::span<rte_mbuf*> frames,
                               const CompiledView& view) {
    const PortWiring* port = wiring_.find(inlet.id);
    const bool removed =
        port == nullptr || inlet.queue >= port->inlets.size() || port->inlets[inlet.queue].get() != &inlet;
    if (removed || !lull_.ports.contains(inlet.id) || (empty() && now >= lull_.caught_up())) {
        return frames.size();
    }
    PortTally& tally = tally_[index(inlet.id)];
    std::size_t left = 0;
    for (rte_mbuf* frame : frames) {
        const Ticket ticket{now, frame->pool, port->serial, frame->pkt_len, inlet.queue, inlet.id};
        if (!must_wait(frame, inlet.id, view)) {
            frames[left++] = frame;
        } else if (back_ - front_ + sizeof ticket + ticket.size > pages_.size()) {
            tally.lull_overflows += 1;
            frames[left++] = frame;
        } else {
            tally.lull_frames += 1;
            push(&ticket, sizeof ticket);
            for (const rte_mbuf* segment = frame; segment != nullptr; segment = segment->next) {
                push(rte_pktmbuf_mtod(segment, const void*), segment->data_len);
            }
            rte_pktmbuf_free(frame);
        }
    }
    return left;
}

WaitingRoom::Party WaitingRoom::leave(Instant now, std::span<rte_mbuf*> room) {
    Party party;
    while (!empty() && party.size < room.size()) {
        const Ticket ticket = front_ticket();
        Inlet* inlet = inlet_of(ticket);
        if ((now < lull_.due(ticket.came) && !crowded()) || (party.size > 0 && inlet != party.inlet)) {
            break;
        }
        if (inlet != nullptr) {
            PortTally& tally = tally_[index(ticket.port)];
            tally.lull_overflows += now < lull_.ends ? 1 : 0;
            if (rte_mbuf* frame = front_frame(ticket)) {
                party.inlet = inlet;
                room[party.size++] = frame;
            } else {
                tally.rx_frames += 1;
                tally.rx_bytes += ticket.size;
                tally[Drop::no_buffer] += 1;
            }
        }
        front_ += sizeof ticket + ticket.size;
    }
    if (empty()) {
        front_ = back_ = 0;
        open_ = now < lull_.caught_up();
    }
    return party;
}

bool WaitingRoom::must_wait(const rte_mbuf* frame, PortId port, const CompiledView& view) const {
    const Header header = Header::of(frame);
    const Mac destination = header.destination_address().mac();
    if (!header.fits(frame->data_len) ||
        is_protocol_frame(Listens::to_the_mesh, destination, header.type())) {
        return false;
    }
    // The port's policy has yet to give it a tag.
    const bool native = view.vlan_ports.contains(port) && header.destination().vlan() == 0;
    const HostKey host =
        native ? HostKey{destination, (*view.rules)[port].policy.vlans.native} : header.destination();
    return lull_.unicast_waits || destination.is_group() || pipeline_.is_stranger(host);
}

/// Null if the port has been removed since.
Inlet* WaitingRoom::inlet_of(const Ticket& ticket) const {
    const PortWiring* port = wiring_.find(ticket.port);
    return port != nullptr && port->serial == ticket.port_serial ? port->inlets[ticket.queue].get() : nullptr;
}

WaitingRoom::Ticket WaitingRoom::front_ticket() const {
    std::array<std::uint8_t, sizeof(Ticket)> bytes{};
    const auto [first, second] = pieces(front_, bytes.size());
    std::ranges::copy(second, std::ranges::copy(first, bytes.begin()).out);
    return std::bit_cast<Ticket>(bytes);
}

/// Null if there is no buffer for it.
rte_mbuf* WaitingRoom::front_frame(const Ticket& ticket) const {
    rte_mbuf* frame = rte_pktmbuf_alloc(ticket.pool);
    const auto [first, second] = pieces(front_ + sizeof ticket, ticket.size);
    if (frame != nullptr && append(frame, first) && append(frame, second)) {
        return frame;
    }
    rte_pktmbuf_free(frame);
    return nullptr;
}

void WaitingRoom::push(const void* bytes, std::size_t size) {
    const auto* from = static_cast<const std::uint8_t*>(bytes);
    const auto [first, second] = pieces(back_, size);
    std::copy_n(from, first.size(), first.begin());
    std::copy_n(from + first.size(), second.size(), second.begin());
    back_ += size;
}

std::array<std::span<std::uint8_t>, 2> WaitingRoom::pieces(std::size_t position, std::size_t size) const {
    const std::span all{pages_.as<std::uint8_t>(), pages_.size()};
    const std::size_t start = position % all.size();
    const std::size_t first = std::min(size, all.size() - start);
    return {all.subspan(start, first), all.first(size - first)};
}

} // namespace meshtree::dataplane
