// Fast path's table, from VLAN and MAC to a PathEntry. Every worker writes it, with no mutex and no
// allocation, and none ever waits for another.
//
// A slot is a key and its entry, and changes only by one compare-and-swap of both. A cache line holds four.
// A key is in its home bucket or, seldom, in one of the next, and it never moves.
//
// Two workers with two copies of one broadcast must not both add its source, even if they pick different
// slots. So a worker first claims a slot, then looks for rivals and cancels their claims, and then turns its
// own into an entry if it still stands. Of two claims, the later one's maker always sees the earlier.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "fdb/layout.hpp"
#include "fdb/path_entry.hpp"
#include "runtime/pages.hpp"

namespace meshtree::dataplane {

enum class Written : std::uint8_t { done, overtaken, no_room };

class PathTable {
public:
    struct Settings {
        std::size_t max_hosts = 0;
        std::uint64_t seed = 0;
        std::size_t least_buckets = 0;
        int node = any_node;
        Pages::Kind pages = Pages::Kind::lazy;
    };

    /// The even words of a bucket are keys in this form, and each is followed by its entry.
    static constexpr std::uint64_t stored(HostKey key) { return key.bits() | in_use; }

    explicit PathTable(const Settings& settings);

    const Layout& layout() const { return layout_; }
    /// A blank entry if there is none.
    PathEntry find(HostKey key) const { return search(key).entry; }
    /// Writes `next` if the key still has `expected`. To write a blank entry is to remove the key.
    Written exchange(HostKey key, PathEntry expected, PathEntry next);

    /// Calls `visit(key, entry)` for what is in some buckets.
    template <typename Visit>
    void for_each(std::size_t first, std::size_t count, Visit visit) const {
        for (std::size_t at = first; at < std::min<std::size_t>(first + count, layout_.bucket_count); ++at) {
            for (unsigned slot = 0; slot < Bucket::size; slot += 2) {
                const Word* words = &layout_.buckets[at].slots[slot];
                if (const std::uint64_t key = words->load(); (key & in_use) != 0) {
                    if (const PathEntry entry = read(words, key); entry != PathEntry{}) {
                        visit(HostKey::from_bits(key & ~in_use), entry);
                    }
                }
            }
        }
    }

    /// There is room for `max_hosts` paths, whatever else is held.
    bool full() const { return paths() >= paths_.limit; }
    std::size_t paths() const { return paths_.used.load(std::memory_order_relaxed); }
    /// From now on, ports that have fewer paths than the one returned may take some beyond `max_hosts`. So
    /// may that port, unless it is a local one. The caller is to end as many of that port's.
    std::optional<PortId> find_fullest_port(PortSet local_ports);
    bool overfull() const { return paths() > paths_.limit; }
    fastpath::Table::Status status() const;
    void note_multicast() {
        if (!multicast_.load(std::memory_order_relaxed)) {
            multicast_.store(true, std::memory_order_relaxed);
        }
    }
    std::size_t bytes() const { return layout_.bucket_count * (sizeof(Bucket) + sizeof(Count)); }

private:
    using Word = std::atomic<std::uint64_t>;
    using Count = std::atomic<std::uint32_t>;

    static constexpr std::uint64_t in_use = std::uint64_t{1} << 63;
    static constexpr std::uint64_t claimed = std::uint64_t{1} << 62;

    struct Found {
        Word* slot = nullptr;
        PathEntry entry;
    };

    struct Quota {
        bool take(std::size_t excess);
        void give_back() { used.fetch_sub(1, std::memory_order_relaxed); }

        std::size_t limit;
        std::atomic<std::size_t> used{0};
    };

    /// The entry of a slot that was seen to have `key`, if it still has.
    static PathEntry read(const Word* slot, std::uint64_t key) {
        const std::uint64_t word = slot[1].load();
        return slot->load() == key ? PathEntry::from_word(word) : PathEntry{};
    }

    /// Calls `visit(slot)` for each slot that the key may be in, until it returns true.
    template <typename Visit>
    bool probe(HostKey key, Visit visit) const;
    Found search(HostKey key) const;
    bool insert(HostKey key, PathEntry entry);
    Word* claim(HostKey key, std::uint64_t ticket);
    void retrace(HostKey key, const Word* slot);
    std::size_t after(std::size_t bucket) const { return bucket + 1 < layout_.bucket_count ? bucket + 1 : 0; }
    Quota* quota_of(PathEntry entry);
    std::size_t excess_for(PathEntry entry) const;
    void recount(PathEntry before, PathEntry after);

    Pages buckets_;
    Layout layout_;
    Pages passed_; // A Count for each bucket: the keys that found it full, and are further on.

    // Readers never share a cache line with what writers count.
    alignas(cache_line) Quota paths_;
    Quota others_; // Entries with no path.
    std::atomic<std::uint64_t> tickets_{0};
    std::atomic<std::uint64_t> refusals_{0};
    std::atomic<bool> multicast_{false};
    std::array<Count, max_ports> port_paths_{};
    Count most_paths_{0}; // Of any port, at the last look.
};

/// Reads a table, and only pretends to write it.
struct ReadOnlyPathTable {
    PathEntry find(HostKey key) const { return table.find(key); }
    Written exchange(HostKey /*key*/, PathEntry expected, PathEntry next) const {
        return next.confirmed > expected.confirmed && full() ? Written::no_room : Written::done;
    }
    bool full() const { return table.full(); }

    const PathTable& table;
};

struct Revision {
    PathEntry before;
    bool stored = false; ///< If not, there was no room.
};

/// Replaces a key's entry with `change(entry)` in one step, in a PathTable or anything like one. A change
/// that changes nothing writes nothing.
template <typename Table, typename Change>
Revision revise(Table& table, HostKey key, Change change) {
    // Two workers could cancel each other's claims for ever, in theory.
    constexpr unsigned most_attempts = 1000;
    Revision revision;
    Written written = Written::overtaken;
    for (unsigned attempt = 0; written == Written::overtaken && attempt < most_attempts; ++attempt) {
        revision.before = table.find(key);
        const PathEntry next = change(revision.before);
        written = next == revision.before ? Written::done : table.exchange(key, revision.before, next);
    }
    revision.stored = written == Written::done;
    return revision;
}

} // namespace meshtree::dataplane
