// All that a Fast path bridge knows of one host, in one word, so that any change to it is atomic.
//
// The lock is where the host's floods are let in. It is short-lived, as it is right only while every bridge
// has the lock of the same flood. The path is where frames to the host go. It is a lock that unicast has
// confirmed, and stays when the lock expires or the next flood takes another way.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>

#include "meshtree/fastpath/view.hpp"

namespace meshtree::dataplane {

struct PathEntry {
    static constexpr unsigned oldest = 3;
    static constexpr std::uint64_t path_bits = (1U << 19) - 1;

    static PathEntry from_word(std::uint64_t word) { return std::bit_cast<PathEntry>(word); }
    std::uint64_t word() const { return std::bit_cast<std::uint64_t>(*this); }
    bool operator==(const PathEntry& other) const { return word() == other.word(); }

    std::optional<PortId> path(const fastpath::View& view) const {
        const bool live = confirmed != 0 && generation == (view.generations[port] & generation_mask);
        return live ? std::optional{port_at(port)} : std::nullopt;
    }

    /// The mark ends with the locks, since after a change in the mesh it is worth asking again.
    bool is_unanswered(const fastpath::View& view) const {
        return unanswered != 0 && generation == (view.lock_generation & generation_mask);
    }

    /// The time since the lock last let a flood in. It has not ended here, though it may have expired.
    std::chrono::milliseconds lock_age(const fastpath::View& view, Instant now) const {
        if (locked == 0 || lock_generation != view.lock_generation) {
            return std::chrono::milliseconds::max();
        }
        // Another worker's clock may be a little ahead.
        const std::uint64_t age = (tick(now) - locked_at) & tick_mask;
        return std::chrono::milliseconds{age > tick_mask / 2 ? 0 : age};
    }

    /// The port of a lock that unicast may follow.
    std::optional<PortId> trail(const fastpath::View& view, Instant now) const {
        const bool live = own == 0 && spent == 0 && lock_age(view, now) < view.lock_time;
        return live ? std::optional{port_at(lock_port)} : std::nullopt;
    }

    PathEntry with_path(const fastpath::View& view, PortId way) const {
        PathEntry entry = without_path();
        entry.port = index(way);
        entry.generation = view.generations[index(way)] & generation_mask;
        entry.confirmed = 1;
        return entry;
    }

    PathEntry as_unanswered(const fastpath::View& view) const {
        PathEntry entry = without_path();
        entry.generation = view.lock_generation & generation_mask;
        entry.unanswered = 1;
        return entry;
    }

    /// A host that speaks is worth asking for again, though its frame may leave no way back.
    PathEntry as_heard() const { return unanswered != 0 ? without_path() : *this; }

    PathEntry with_lock(const fastpath::View& view, PortId ingress, bool from_host, Instant now) const {
        PathEntry entry = without_lock();
        entry.lock_port = index(ingress);
        entry.locked = 1;
        entry.own = from_host ? 1 : 0;
        entry.lock_generation = view.lock_generation;
        entry.locked_at = tick(now);
        return entry;
    }

    PathEntry without_path() const { return from_word(word() & ~path_bits); }
    PathEntry without_lock() const { return from_word(word() & path_bits); }

    std::uint64_t port : 7 = 0;
    std::uint64_t generation : 6 = 0;
    std::uint64_t confirmed : 1 = 0;
    std::uint64_t unused : 2 = 0; ///< The age of a path into the mesh, which frames in both directions renew.
    std::uint64_t unheard : 2 = 0; ///< The age of a local host, which only its own frames renew.
    std::uint64_t unanswered : 1 = 0;

    std::uint64_t lock_port : 7 = 0;
    std::uint64_t locked : 1 = 0;
    std::uint64_t own : 1 = 0;   ///< The floods start at this bridge.
    std::uint64_t spent : 1 = 0; ///< A Path Reject has come from that way since the last flood.
    std::uint64_t lock_generation : 8 = 0;
    std::uint64_t locked_at : 27 = 0; ///< In milliseconds.

private:
    static constexpr std::uint64_t generation_mask = (1U << 6) - 1;
    static constexpr std::uint64_t tick_mask = (1U << 27) - 1;

    static std::uint64_t tick(Instant now) {
        return static_cast<std::uint64_t>(now.time_since_epoch() / std::chrono::milliseconds{1}) & tick_mask;
    }
};
static_assert(sizeof(PathEntry) == 8 && std::endian::native == std::endian::little && max_ports == 128);

/// Locks expire a little earlier at some bridges than at others. A flood that came then would meet a mixture
/// of old locks and new, and might miss a bridge. So between these two ages its first bridge does not let it
/// race.
inline std::chrono::milliseconds surely_locked(const fastpath::View& view) {
    return view.lock_time * 3 / 4;
}
inline std::chrono::milliseconds surely_expired(const fastpath::View& view) {
    return view.lock_time * 5 / 4;
}

} // namespace meshtree::dataplane
