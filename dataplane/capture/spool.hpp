// One thread's captured frames on their way to the control core: a ring of bytes that holds finished pcapng
// blocks. A frame is copied, so a capture holds no mbuf, and a full spool refuses it, so nobody waits.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "capture/pcapng.hpp"
#include "runtime/pages.hpp"

struct rte_mbuf;

namespace meshtree::dataplane {

class Spool {
public:
    static constexpr std::size_t capacity = std::size_t{2} << 20;

    /// Either an mbuf, or bytes.
    struct Frame {
        std::span<const std::uint8_t> start;
        std::uint32_t length;
        const rte_mbuf* rest = nullptr;
    };

    // For the one writer. What it writes counts only once it is committed.
    using Position = std::uint64_t;
    Position end() const { return written_.load(std::memory_order_relaxed); }
    /// Returns where the block ends, which is `at` if there was no room. It fills in `head.size`.
    Position write(Position at, pcapng::PacketHead head, pcapng::Direction direction, const Frame& frame);
    void commit(Position end) { written_.store(end, std::memory_order_release); }

    // For the one reader.
    std::optional<pcapng::PacketHead> next();
    /// Appends the block that next() told of.
    void take(const pcapng::PacketHead& head, std::string& file);
    /// Gives the writer the room of what has been taken.
    void release() { read_.store(taken_, std::memory_order_release); }

private:
    Position put(Position at, const void* bytes, std::size_t size);
    void get(Position at, void* bytes, std::size_t size) const;

    Pages pages_{capacity, any_node, Pages::Kind::lazy};
    alignas(cache_line) std::atomic<Position> written_{0};
    alignas(cache_line) std::atomic<Position> read_{0};
    // The reader's own, so that a slice moves the two lines above between cores once, and not for each frame.
    alignas(cache_line) Position taken_ = 0;
    Position known_ = 0;
};

} // namespace meshtree::dataplane
