// Frames that are forwarded together, and what has been worked out about them so far: an array for each fact,
// so that a loop over one fact is vectorised.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include <rte_mbuf.h>

#include "fdb/compiled_view.hpp"
#include "fdb/layout.hpp"
#include "ports/queue_map.hpp"
#include "runtime/mbuf.hpp"

namespace meshtree::dataplane {

struct Frames {
    /// Those that came by one queue.
    struct Part {
        RxQueue* rxq;
        std::uint32_t first;
        std::uint32_t end;
    };

    /// The next `count` of `frames` have been received.
    void append(RxQueue& rxq, std::size_t count, const CompiledView& view) {
        parts[part_count++] = {&rxq, static_cast<std::uint32_t>(size),
                               static_cast<std::uint32_t>(size + count)};
        std::fill_n(&ingress[size], count, view.ingress[index(rxq.id)]);
        size += count;
    }

    void clear() { size = part_count = 0; }

    const Part& part_of(std::size_t frame) const {
        const Part* part = parts.data();
        while (frame >= part->end) {
            ++part;
        }
        return *part;
    }

    /// Leaves to the per-frame path the frames whose port has changed since they were received.
    void check_ports(const CompiledView& view) {
        for (const auto& [rxq, first, end] : std::span{parts}.first(part_count)) {
            if (ingress[first] != view.ingress[index(rxq->id)]) [[unlikely]] {
                std::fill(ingress.data() + first, ingress.data() + end, ingress::closed(rxq->id));
            }
        }
    }

    /// Of the last part. Returns its bytes.
    std::uint32_t read_headers(PerFrame<Header>& into) {
        const auto [rxq, first, end] = parts[part_count - 1];
        std::uint32_t* length = &lengths[first];
        Header* header = &into[first];
        std::uint32_t bytes = 0;
        const std::span part{&frames[first], end - first};
#pragma GCC unroll 4
        for (const rte_mbuf* frame : part) {
            *length = frame->pkt_len;
            bytes += *length++;
            *header++ = header_of(frame);
        }
        return bytes;
    }

    /// An untagged frame gets the keys that it would have with its port's tag, and is left as it is.
    void read_keys(std::size_t count) {
        for (std::size_t i = 0; i < count; ++i) {
            const std::uint32_t first = headers[i].dword(0);
            const std::uint32_t second = headers[i].dword(1);
            const std::uint32_t last = headers[i].dword(3);
            const std::uint32_t type = last << 16;
            const std::uint32_t tagged = ones_if(type == form::type(ethertype_customer_tag)) |
                                         ones_if(type == form::type(ethertype_service_tag));
            const std::uint32_t own = ((last & 0x000f'0000) >> 8 | last >> 24) & tagged;
            const std::uint32_t native = ingress::untagged_form(ingress[i]);
            const std::uint32_t vlan = (own | (native & 0xfff & ones_if(own == 0))) << 16;
            destination_keys.upper[i] = first >> 16 | second << 16;
            destination_keys.lower[i] = (first & 0xffff) | vlan;
            source_keys.upper[i] = headers[i].dword(2);
            source_keys.lower[i] = second >> 16 | vlan;
            forms[i] = type | own | (form::tagged & tagged) | (native & ~tagged);
        }
    }

    std::size_t size = 0;
    std::size_t part_count = 0;
    PerFrame<Part> parts{};
    PerFrame<rte_mbuf*> frames{};
    PerFrame<std::uint32_t> ingress{}; ///< As the view has it for the frame's port.
    PerFrame<std::uint32_t> lengths{};
    PerFrame<Header> headers{};
    Keys destination_keys;
    Keys source_keys;
    PerFrame<std::uint32_t> forms{};
    PerFrame<Exit> exits{}; ///< `no_exit` sends a frame down the per-frame path.
};

/// Whether the frame holds a whole header, and is no longer than `longest`.
constexpr bool ordinary_size(std::uint32_t bytes, std::uint32_t longest) {
    constexpr std::uint32_t least = Header::tagged_size;
    return bytes - least <= longest - least;
}

} // namespace meshtree::dataplane
