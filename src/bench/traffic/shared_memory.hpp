// The memory that `meshtree bench` shares with the traffic library inside the program under test. The bench
// writes what is to be sent; the library counts what came out, and carries protocol frames both ways.
//
// Hosts are dealt out over the ports, and the lowest bits of an address say which is a host's own.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "meshtree/ethernet.hpp"

namespace meshtree::bench {

inline constexpr const char* shared_memory_variable = "MESHTREE_BENCH_BOARD";
inline constexpr unsigned default_ports = 4;
inline constexpr unsigned most_ports = 32; ///< As many as a usual build of DPDK has.
inline constexpr unsigned largest_burst = 64;
inline constexpr std::uint16_t traffic_vlan = 10;
inline constexpr unsigned max_queues = 64;

/// What the ports send.
struct Pattern {
    enum class Order : std::uint8_t {
        random, ///< Any host of the port to any host of a target port.
        in_turn ///< Each host of the port to its like at the first target port.
    };

    struct Targets {
        std::uint32_t count = 0; ///< With none, the port is silent.
        std::array<std::uint8_t, most_ports> ports{};
    };

    std::array<Targets, most_ports> targets{};
    std::uint32_t hosts_per_port = 1;
    bool scattered = true; ///< Addresses are all over a range of 2^32, and not consecutive.
    Order order = Order::random;
    bool broadcast = false;
    std::array<std::uint16_t, 12> lengths{}; ///< Of successive frames, without the FCS.
    std::uint32_t newcomers_per_second = 0;  ///< Frames whose source has never been seen before.
    /// Frames are UDP over IPv4, from this many source ports of each host. With none, they are Ethernet
    /// alone.
    std::uint32_t flows = 0;
    std::uint32_t burst = largest_burst; ///< The most that one call receives.
    bool cold = false;                   ///< See DelayLine.
};

/// Protocol frames, from one thread to one other.
class Mailbox {
public:
    /// A full box loses the frame, as a link might.
    void put(std::span<const std::uint8_t> frame) {
        const std::uint32_t count = put_.load(std::memory_order_relaxed);
        if (count - taken_.load(std::memory_order_acquire) < slots_.size()) {
            Slot& slot = slots_[count % slots_.size()];
            slot.size = std::min(frame.size(), slot.bytes.size());
            std::copy_n(frame.begin(), slot.size, slot.bytes.begin());
            put_.store(count + 1, std::memory_order_release);
        }
    }

    /// Hands over the oldest frame, if there is one.
    template <typename Handle>
    bool take(Handle handle) {
        const std::uint32_t count = taken_.load(std::memory_order_relaxed);
        if (count == put_.load(std::memory_order_acquire)) {
            return false;
        }
        const Slot& slot = slots_[count % slots_.size()];
        handle(std::span{slot.bytes}.first(slot.size));
        taken_.store(count + 1, std::memory_order_release);
        return true;
    }

private:
    struct Slot {
        std::size_t size;
        std::array<std::uint8_t, max_protocol_frame_size> bytes;
    };

    alignas(64) std::atomic<std::uint32_t> put_;
    alignas(64) std::atomic<std::uint32_t> taken_;
    alignas(64) std::array<Slot, 256> slots_;
};

struct alignas(64) QueueCount {
    std::atomic<std::uint64_t> frames;
    std::atomic<std::uint64_t> strays; ///< Of the frames that came out, those that did so at a wrong port.
};

struct SharedPort {
    std::array<QueueCount, max_queues> in;  ///< To the program.
    std::array<QueueCount, max_queues> out; ///< From it.
    Mailbox to_switch;
    Mailbox from_switch;
    alignas(64) std::atomic<std::uint64_t> polled; ///< A bit for each queue that the program has found empty.
    std::atomic<bool> has_neighbour;               ///< Somebody reads `from_switch`.
    std::atomic<bool> core_link;                   ///< Hosts' frames have AMSTP's outer header, both ways.
    std::atomic<bool> tagged;                      ///< They have the tag of `traffic_vlan`, both ways.
};

/// It starts as zeros.
struct SharedMemory {
    std::span<SharedPort> ports_in_use() { return std::span{ports}.first(port_count); }

    /// Patterns are written in turn and never again, so a reader needs no lock. Number 0 is silence.
    std::array<Pattern, 8> patterns;
    std::atomic<std::uint32_t> current;
    // These three are set before the program starts.
    std::uint32_t port_count;
    std::uint32_t links_per_neighbour; ///< With two, a frame is right at either port of an even and odd pair.
    bool has_vlans;                    ///< Tags are checked.
    /// The port after the last carries nothing. Its link is down while this is set.
    std::atomic<bool> spare_link_down;
    std::array<SharedPort, most_ports> ports;
};

} // namespace meshtree::bench
