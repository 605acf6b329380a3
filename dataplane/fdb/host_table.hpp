// The VSAT: from VLAN and MAC to location. The control core writes it in place while workers read it, with no
// lock and no retry. A reader cannot miss an entry that is there throughout: the only one that ever moves
// gives its slot to the link that leads to it.
//
// A key has one home bucket, so a lookup costs one cache line, which can be fetched ahead. In a full table
// half of all slots are taken, and about one host in a hundred is in a spare bucket, chained to its home. A
// table twice the size has next to none, but was a quarter slower with a million hosts, for its TLB misses.
//
// The only write that a worker makes is to clear the age of a host that it hears.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "fdb/layout.hpp"
#include "runtime/pages.hpp"

namespace meshtree::dataplane {

/// Only these are held, so a key that is found needs no further check.
constexpr bool is_station(HostKey key) {
    constexpr std::uint64_t mac_bits = (std::uint64_t{1} << 48) - 1;
    return (key.bits() & 1) == 0 && (key.bits() & mac_bits) != 0;
}

class HostTable {
public:
    /// The buckets of this many hosts take a megabyte, which a core's own cache holds.
    static constexpr std::size_t cached_hosts = 16'384;

    /// Where a key's entry is, unless its bucket has overflowed.
    struct Place {
        const Bucket* bucket;
        std::uint64_t tag;
    };

    struct Host {
        HostKey key;
        Location location;
        unsigned age; ///< How many sweeps have passed it since it was heard, up to entry::oldest.
    };

    /// Remote hosts age where they are learned from frames, and not where their own switch withdraws them.
    enum class Ages : std::uint8_t { local_hosts, all_hosts };

    HostTable(std::size_t max_hosts, std::uint64_t seed, int node = any_node,
              Pages::Kind pages = Pages::Kind::transparent);

    // For any thread.

    const Layout& layout() const { return layout_; }
    Place place(HostKey key) const {
        return {layout_.buckets + layout_.home(key), entry::tag(SplitKey::of(key))};
    }
    /// Whether there are so many hosts that their buckets are worth fetching ahead.
    bool outgrows_cache() const { return outgrows_cache_.load(std::memory_order_relaxed); }
    /// Whether there are so few that nearly all are in the first two slots of their buckets.
    bool sparse() const { return sparse_.load(std::memory_order_relaxed); }
    Location find(HostKey key) const;
    /// As find(), and if the host is at `heard_at` it is young again.
    Location touch(HostKey key, Location heard_at) const;

    /// Fetches the spare bucket that is chained to this one, if there is one.
    void prefetch_spare(const Bucket& bucket) const {
        if (const std::uint64_t last = bucket[Bucket::next_slot]; entry::is_link(last)) {
            prefetch_line(&spare_at(last));
        }
    }
    /// Or entry::vacant.
    std::uint64_t entry_at(Place place) const { return search(place).entry; }

    // For the one writer.

    /// False if the key is not a station's or there is no room. There is for `max_hosts`.
    bool assign(HostKey key, Location location);
    void remove(HostKey key);
    /// Returns how many changes were refused.
    std::size_t apply(std::span<const HostChange> changes);

    /// Makes the hosts of some home buckets older, and appends those that can be no older.
    void sweep(std::size_t first, std::size_t count, std::vector<Host>& idle, Ages ages = Ages::local_hosts);
    void list(std::size_t first, std::size_t count, std::vector<Host>& hosts) const;

    std::size_t bucket_count() const { return layout_.bucket_count; }
    std::size_t size() const { return size_; }
    /// With every spare bucket, used or not.
    std::size_t bytes() const;

private:
    using Slot = std::atomic<std::uint64_t>;
    using Index = std::uint32_t;

    struct Found {
        Slot* slot = nullptr;
        std::uint64_t entry = entry::vacant;
    };

    Index index_of(const Bucket* bucket) const { return static_cast<Index>(bucket - layout_.buckets); }
    Bucket& spare_at(std::uint64_t link) const { return spares_.as<Bucket>()[entry::linked_bucket(link)]; }
    /// Null at the end of a chain.
    Bucket* next(const Bucket& bucket) const;

    Found search(Place place) const;
    void resize(std::size_t size);
    bool extend(Bucket& full, Index home);
    void release_spares(Bucket& home);
    template <typename Visit>
    void for_each_entry(std::size_t first, std::size_t count, Visit visit) const;
    Host decode(std::size_t home, std::uint64_t entry) const;

    Index spare_count_;
    Pages buckets_;
    Layout layout_;
    Pages spares_;
    std::atomic<bool> outgrows_cache_{false};
    std::atomic<bool> sparse_{true};

    // Readers never share a cache line with what the writer counts.
    alignas(cache_line) std::size_t size_ = 0;
    Index spares_touched_ = 0;
    std::vector<Index> free_spares_;
};

} // namespace meshtree::dataplane
