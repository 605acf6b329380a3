// The receive and transmit queues of a port that has no wire behind it. They do to mbufs what a vector driver
// does, and write or read the headers, but no payload. The less they cost, the more of a program's
// own work shows in its rate.
#pragma once

#include <cstdint>
#include <span>

#include "bench/traffic/delay_line.hpp"
#include "bench/traffic/shared_memory.hpp"

struct rte_mbuf;
struct rte_mempool;

namespace meshtree::bench {

class alignas(64) Source {
public:
    Source() = default;
    Source(SharedMemory& shared, unsigned port, unsigned queue, std::uint16_t port_id, rte_mempool* pool);

    std::uint16_t receive(std::span<rte_mbuf*> frames);

private:
    template <Pattern::Order Order, bool CoreLink>
    void write_frames(const Pattern& pattern, std::span<rte_mbuf*> frames);
    void write_packets(const Pattern& pattern, std::span<rte_mbuf*> frames);
    std::size_t make_frames(const Pattern& pattern, rte_mempool* pool, std::span<rte_mbuf*> frames);
    std::size_t make_cold_frames(const Pattern& pattern, std::span<rte_mbuf*> frames);
    void add_newcomer(const Pattern& pattern, rte_mbuf* frame);
    std::uint16_t receive_protocol_frames(std::span<rte_mbuf*> frames);

    SharedMemory* shared_ = nullptr;
    rte_mempool* pool_ = nullptr;
    unsigned port_ = 0;
    unsigned queue_ = 0;
    std::uint64_t fresh_mbuf_ = 0; ///< The word of an mbuf that a driver resets.
    std::uint64_t random_ = 0;
    std::uint32_t turn_ = 0;
    std::uint32_t length_turn_ = 0;
    std::uint32_t bursts_ = 0;
    std::uint32_t newcomers_ = 0;
    std::uint64_t newcomer_due_ = 0;
    /// For each port, the first word of the outer header of a frame to its hosts.
    std::array<std::uint64_t, most_ports> outer_fronts_{};
    DelayLine delay_line_;
};

class alignas(64) Sink {
public:
    Sink() = default;
    Sink(SharedMemory& shared, unsigned port, unsigned queue)
        : shared_{&shared}, port_{port}, queue_{queue} {}

    std::uint16_t transmit(std::span<rte_mbuf*> frames);

private:
    template <bool CoreLink, bool ChecksTags>
    std::uint16_t check_and_free(std::span<rte_mbuf*> frames);

    SharedMemory* shared_ = nullptr;
    unsigned port_ = 0;
    unsigned queue_ = 0;
};

} // namespace meshtree::bench
