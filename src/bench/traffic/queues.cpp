#include "bench/traffic/queues.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include <rte_cycles.h>
#include <rte_ether.h>
#include <rte_ip.h>
#include <rte_mbuf.h>
#include <rte_udp.h>

#include "bench/traffic/addresses.hpp"
#include "meshtree/amstp/view.hpp"

namespace meshtree::bench {
namespace {

// A header is handled as two little-endian words, which hold the octets in the order of the wire.
constexpr std::uint64_t host_prefix = 0x0002;
constexpr std::uint64_t broadcast = 0xffff'ffff'ffff;
constexpr std::uint64_t ethertype = std::uint64_t{0xb588} << 32; // IEEE local experimental 1
constexpr std::uint32_t tag = __builtin_bswap32(std::uint32_t{ethertype_customer_tag} << 16 | traffic_vlan);
constexpr std::uint16_t first_udp_port = 1024;
constexpr std::uint16_t discard_port = 9;

constexpr std::uint64_t outer_ethertype = std::uint64_t{__builtin_bswap16(ethertype_encapsulation)} << 32;

constexpr std::uint64_t on_the_wire(Mac mac) {
    return HostKey{mac}.bits();
}

std::uint64_t word_at(const std::uint8_t* data) {
    std::uint64_t word = 0;
    std::memcpy(&word, data, sizeof word);
    return word;
}

void write_header(std::uint8_t* data, std::uint64_t front, std::uint64_t back) {
    std::memcpy(data, &front, sizeof front);
    std::memcpy(data + sizeof front, &back, sizeof back);
}

void add(std::atomic<std::uint64_t>& count, std::uint64_t more) {
    count.store(count.load(std::memory_order_relaxed) + more, std::memory_order_relaxed);
}

std::uint64_t next_random(std::uint64_t& state) {
    state += 0x9e37'79b9'7f4a'7c15;
    const auto product = static_cast<unsigned __int128>(state) * (state ^ 0xd6e8'feb8'6659'fd93);
    return static_cast<std::uint64_t>(product >> 64) ^ static_cast<std::uint64_t>(product);
}

/// From 0 to bound - 1.
std::uint32_t scale(std::uint32_t random, std::uint32_t bound) {
    return static_cast<std::uint32_t>(std::uint64_t{random} * bound >> 32);
}

std::uint8_t* reset(rte_mbuf* frame, std::uint64_t fresh, std::uint16_t length) {
    std::memcpy(&frame->data_off, &fresh, sizeof fresh);
    frame->ol_flags = 0;
    frame->pkt_len = frame->data_len = length;
    return static_cast<std::uint8_t*>(frame->buf_addr) + RTE_PKTMBUF_HEADROOM;
}

/// The address in 10.0.0.0/8 of the host whose MAC address is there.
rte_be32_t ip_address(const std::uint8_t* mac) {
    rte_be32_t suffix = 0;
    std::memcpy(&suffix, mac + 2, sizeof suffix);
    return (suffix & ~0xffU) | 10;
}

void write_udp(std::uint8_t* at, const std::uint8_t* ethernet, std::uint16_t length, std::uint32_t flow) {
    rte_ipv4_hdr ip{};
    ip.version_ihl = RTE_IPV4_VHL_DEF;
    ip.total_length = rte_cpu_to_be_16(length);
    ip.time_to_live = 64;
    ip.next_proto_id = IPPROTO_UDP;
    ip.src_addr = ip_address(ethernet + Mac::size);
    ip.dst_addr = ip_address(ethernet);
    ip.hdr_checksum = rte_ipv4_cksum(&ip);
    const rte_udp_hdr udp{rte_cpu_to_be_16(first_udp_port + flow), rte_cpu_to_be_16(discard_port),
                          rte_cpu_to_be_16(length - sizeof ip), 0};
    std::memcpy(at, &ip, sizeof ip);
    std::memcpy(at + sizeof ip, &udp, sizeof udp);
}

/// Zero if the frame has the traffic's tag just when it should.
template <bool ChecksTags>
std::uint64_t tag_mismatch(const std::uint8_t* frame, bool tagged) {
    return ChecksTags && (word_at(frame + 8) >> 32 == tag) != tagged ? 1 : 0;
}

/// Whether a frame to a group other than broadcast is the program's own talk, which goes to the neighbour.
/// AMSTP's floods are not: no workload with core links should cause one.
bool take_talk(SharedPort& port, std::span<const std::uint8_t> frame) {
    const bool talk = (word_at(frame.data()) & broadcast) != on_the_wire(amstp_flood_mac);
    if (talk && port.has_neighbour.load(std::memory_order_relaxed)) {
        port.from_switch.put(frame);
    }
    return talk;
}

} // namespace

Source::Source(SharedMemory& shared, unsigned port, unsigned queue, std::uint16_t port_id, rte_mempool* pool)
    : shared_{&shared}, pool_{pool}, port_{port}, queue_{queue},
      fresh_mbuf_{RTE_PKTMBUF_HEADROOM | std::uint64_t{1} << 16 | std::uint64_t{1} << 32 |
                  std::uint64_t{port_id} << 48},
      random_{std::uint64_t{port * max_queues + queue + 1} * 0x2545'f491'4f6c'dd1d} {
    static_assert(offsetof(rte_mbuf, refcnt) == offsetof(rte_mbuf, data_off) + 2 &&
                  offsetof(rte_mbuf, nb_segs) == offsetof(rte_mbuf, data_off) + 4 &&
                  offsetof(rte_mbuf, port) == offsetof(rte_mbuf, data_off) + 6);
    for (unsigned to = 0; to < shared.port_count; ++to) {
        outer_fronts_[to] = on_the_wire(shared.ports[to].core_link ? neighbour_mac(to) : switch_mac) |
                            on_the_wire(neighbour_mac(port)) << 48;
    }
}

std::uint16_t Source::receive(std::span<rte_mbuf*> frames) {
    SharedPort& port = shared_->ports[port_];
    if (const std::uint16_t count = queue_ == 0 ? receive_protocol_frames(frames) : 0; count > 0) {
        return count;
    }
    const Pattern& pattern = shared_->patterns[shared_->current.load(std::memory_order_acquire)];
    if (pattern.targets[port_].count == 0) {
        if (const auto bit = std::uint64_t{1} << queue_;
            (port.polled.load(std::memory_order_relaxed) & bit) == 0) {
            port.polled |= bit;
        }
        return 0;
    }
    frames = frames.first(std::min<std::size_t>(frames.size(), pattern.burst));
    const std::size_t count =
        pattern.cold ? make_cold_frames(pattern, frames) : make_frames(pattern, pool_, frames);
    if (pattern.newcomers_per_second > 0 && queue_ == 0 && count > 0) {
        add_newcomer(pattern, frames.front());
    }
    add(port.in[queue_].frames, count);
    return static_cast<std::uint16_t>(count);
}

std::size_t Source::make_frames(const Pattern& pattern, rte_mempool* pool, std::span<rte_mbuf*> frames) {
    if (rte_mempool_get_bulk(pool, reinterpret_cast<void**>(frames.data()), frames.size()) != 0) {
        return 0;
    }
    using enum Pattern::Order;
    const SharedPort& port = shared_->ports[port_];
    if (port.core_link.load(std::memory_order_relaxed)) {
        pattern.order == random ? write_frames<random, true>(pattern, frames)
                                : write_frames<in_turn, true>(pattern, frames);
    } else {
        pattern.order == random ? write_frames<random, false>(pattern, frames)
                                : write_frames<in_turn, false>(pattern, frames);
    }
    if (pattern.flows > 0 || port.tagged.load(std::memory_order_relaxed)) {
        write_packets(pattern, frames);
    }
    return frames.size();
}

std::size_t Source::make_cold_frames(const Pattern& pattern, std::span<rte_mbuf*> frames) {
    if (delay_line_.pool() == nullptr) {
        const auto sends = [](const Pattern::Targets& targets) { return targets.count > 0; };
        delay_line_ = {pool_, static_cast<unsigned>(std::ranges::count_if(pattern.targets, sends))};
    }
    const std::size_t count =
        delay_line_.exchange(frames.first(make_frames(pattern, delay_line_.pool(), frames)));
    // A driver writes to each mbuf that it hands over, and to none of the frames.
    for (rte_mbuf* frame : frames.first(count)) {
        std::memcpy(&frame->data_off, &fresh_mbuf_, sizeof fresh_mbuf_);
    }
    return count;
}

template <Pattern::Order Order, bool CoreLink>
void Source::write_frames(const Pattern& pattern, std::span<rte_mbuf*> frames) {
    // Copies, since the compiler must assume that writing a frame changes anything else.
    const Pattern::Targets& targets = pattern.targets[port_];
    const std::uint32_t target_count = targets.count;
    const std::uint32_t hosts = pattern.hosts_per_port;
    const std::uint32_t stride = address_stride(pattern.scattered, shared_->port_count);
    const std::uint32_t port_bits = port_mask(shared_->port_count);
    const std::uint64_t fixed = host_prefix << 48 | (pattern.broadcast ? broadcast : host_prefix);
    const std::uint64_t fresh = fresh_mbuf_;
    constexpr std::uint16_t outer_size = CoreLink ? outer_header_size : 0;
    const bool tagged = shared_->ports[port_].tagged.load(std::memory_order_relaxed);
    const std::uint64_t after_source = tagged ? std::uint64_t{tag} << 32 : ethertype;
    const std::uint16_t overhead = outer_size + (tagged ? sizeof tag : 0);
    const std::uint64_t outer_back = outer_ethertype | on_the_wire(neighbour_mac(port_)) >> 16;
    const std::uint16_t length = pattern.lengths[0] + overhead;
    const unsigned port = port_;
    std::uint64_t state = random_;
    std::uint32_t turn = turn_;

    for (rte_mbuf* frame : frames) {
        std::uint32_t from = 0;
        std::uint32_t to = 0;
        if constexpr (Order == Pattern::Order::random) {
            const std::uint64_t random = next_random(state);
            const auto low = static_cast<std::uint32_t>(random);
            from = host_suffix(scale(random >> 32, hosts), port, stride);
            to = host_suffix(scale(low, hosts), targets.ports[scale(low << 24, target_count)], stride);
        } else {
            turn = turn + 1 < hosts ? turn + 1 : 0;
            from = host_suffix(turn, port, stride);
            to = host_suffix(turn, targets.ports[0], stride);
        }
        const std::uint64_t front = fixed | std::uint64_t{__builtin_bswap32(to)} << 16;
        const std::uint64_t back = after_source | __builtin_bswap32(from);
        std::uint8_t* data = reset(frame, fresh, length);
        if constexpr (CoreLink) {
            write_header(data, outer_fronts_[to & port_bits], outer_back);
        }
        write_header(data + outer_size, front, back);
    }
    random_ = state;
    turn_ = turn;

    if (pattern.lengths[1] != pattern.lengths[0]) {
        for (rte_mbuf* frame : frames) {
            length_turn_ = length_turn_ + 1 < pattern.lengths.size() ? length_turn_ + 1 : 0;
            frame->pkt_len = frame->data_len = pattern.lengths[length_turn_] + overhead;
        }
    }
}

/// What follows the addresses and the tag.
void Source::write_packets(const Pattern& pattern, std::span<rte_mbuf*> frames) {
    const SharedPort& port = shared_->ports[port_];
    const std::size_t outer_size = port.core_link.load(std::memory_order_relaxed) ? outer_header_size : 0;
    const std::size_t packet_at =
        outer_size + ethernet_header_size + (port.tagged.load(std::memory_order_relaxed) ? sizeof tag : 0);
    const std::uint32_t flows = pattern.flows;
    const rte_be16_t type = flows > 0 ? rte_cpu_to_be_16(RTE_ETHER_TYPE_IPV4) : ethertype >> 32;
    std::uint64_t state = random_;
    for (const rte_mbuf* frame : frames) {
        auto* data = static_cast<std::uint8_t*>(frame->buf_addr) + RTE_PKTMBUF_HEADROOM;
        std::memcpy(data + packet_at - sizeof type, &type, sizeof type);
        if (flows > 0) {
            write_udp(data + packet_at, data + outer_size, frame->data_len - packet_at,
                      scale(next_random(state), flows));
        }
    }
    random_ = state;
}

void Source::add_newcomer(const Pattern& pattern, rte_mbuf* frame) {
    constexpr std::uint32_t bursts_between_looks = 4; // The clock costs as much as two frames.
    if (++bursts_ % bursts_between_looks != 0) {
        return;
    }
    const std::uint64_t now = rte_rdtsc();
    if (now < newcomer_due_) {
        return;
    }
    // Time for which the program was stopped is not made up for.
    const bool stopped = now - newcomer_due_ > rte_get_tsc_hz() / 100;
    newcomer_due_ = (stopped ? now : newcomer_due_) +
                    rte_get_tsc_hz() * shared_->port_count / pattern.newcomers_per_second;
    const std::uint32_t suffix =
        __builtin_bswap32(host_suffix(pattern.hosts_per_port + newcomers_++, port_,
                                      address_stride(pattern.scattered, shared_->port_count)));
    std::memcpy(rte_pktmbuf_mtod_offset(frame, void*, 8), &suffix, sizeof suffix);
}

std::uint16_t Source::receive_protocol_frames(std::span<rte_mbuf*> frames) {
    std::uint16_t count = 0;
    const auto deliver = [&](std::span<const std::uint8_t> bytes) {
        if (rte_mbuf* frame = rte_mbuf_raw_alloc(pool_)) {
            std::memcpy(reset(frame, fresh_mbuf_, bytes.size()), bytes.data(), bytes.size());
            frames[count++] = frame;
        }
    };
    while (count < frames.size() && shared_->ports[port_].to_switch.take(deliver)) {
    }
    return count;
}

std::uint16_t Sink::transmit(std::span<rte_mbuf*> frames) {
    if (shared_->ports[port_].core_link.load(std::memory_order_relaxed)) {
        return shared_->has_vlans ? check_and_free<true, true>(frames) : check_and_free<true, false>(frames);
    }
    return shared_->has_vlans ? check_and_free<false, true>(frames) : check_and_free<false, false>(frames);
}

template <bool CoreLink, bool ChecksTags>
std::uint16_t Sink::check_and_free(std::span<rte_mbuf*> frames) {
    SharedPort& port = shared_->ports[port_];
    const std::uint32_t port_bits = port_mask(shared_->port_count) & ~(shared_->links_per_neighbour - 1);
    const std::uint64_t host_bits = 0xffff | std::uint64_t{port_bits} << 40;
    const std::uint64_t own_host = host_prefix | std::uint64_t{port_ & port_bits} << 40;
    const bool tagged = port.tagged.load(std::memory_order_relaxed);
    constexpr std::size_t outer_size = CoreLink ? outer_header_size : 0;
    const std::uint64_t neighbour = on_the_wire(neighbour_mac(port_));
    std::array<void*, 128> spent;
    frames = frames.first(std::min(frames.size(), spent.size()));
    rte_mempool* pool = frames.empty() ? nullptr : frames.front()->pool;
    std::size_t freed = 0;
    std::uint64_t counted = frames.size();
    std::uint64_t strays = 0;

    for (rte_mbuf* frame : frames) {
        const auto* data = rte_pktmbuf_mtod(frame, const std::uint8_t*);
        const std::uint64_t front = word_at(data);
        const std::uint64_t wrong_abridge = CoreLink ? (front & broadcast) ^ neighbour : 0;
        const std::uint64_t wrong_tag = tag_mismatch<ChecksTags>(data + outer_size, tagged);
        strays +=
            (((word_at(data + outer_size) & host_bits) ^ own_host) | wrong_abridge | wrong_tag) != 0 ? 1 : 0;
        if ((front & 1) != 0) [[unlikely]] {
            if ((front & broadcast) == broadcast) {
                // It is right anywhere but at its source's port.
                strays -= (data[2 * Mac::size - 1] & port_bits) == port_ ? 0 : 1 - wrong_tag;
            } else if (take_talk(port, {data, frame->data_len})) {
                --strays;
                --counted;
            }
        }
        if (frame->pool != pool) [[unlikely]] {
            rte_mempool_put_bulk(std::exchange(pool, frame->pool), spent.data(), std::exchange(freed, 0));
        }
        if (frame->nb_segs != 1) [[unlikely]] {
            rte_pktmbuf_free(frame);
        } else if ((rte_mbuf_refcnt_read(frame) == 1 && RTE_MBUF_DIRECT(frame)) ||
                   rte_pktmbuf_prefree_seg(frame) != nullptr) {
            spent[freed++] = frame;
        }
    }
    if (freed > 0) {
        rte_mempool_put_bulk(pool, spent.data(), freed);
    }
    add(port.out[queue_].frames, counted);
    add(port.out[queue_].strays, strays);
    return static_cast<std::uint16_t>(frames.size());
}

} // namespace meshtree::bench
