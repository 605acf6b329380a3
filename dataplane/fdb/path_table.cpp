#include "fdb/path_table.hpp"

#include <algorithm>

namespace meshtree::dataplane {
namespace {

using Word = std::atomic<std::uint64_t>;

struct Pair {
    std::uint64_t key = 0;
    std::uint64_t value = 0;
};

#ifdef __x86_64__
[[gnu::target("cx16")]]
#endif
bool swap_pair(Word* slot, Pair expected, Pair next) {
    using Wide = unsigned __int128;
    const auto joined = [](Pair pair) { return Wide{pair.value} << 64 | pair.key; };
    // Unlike std::atomic at this width, it is one instruction and never a lock.
    return __sync_bool_compare_and_swap(reinterpret_cast<Wide*>(slot), joined(expected), joined(next));
}

/// Locks beyond the first `max_hosts` are for the time that it takes the mesh to stop making more.
constexpr std::size_t most_others(std::size_t max_hosts) {
    return max_hosts + max_hosts / 4 + 64;
}

/// With three slots a host, about one path in a hundred is not at home in a full table.
std::uint32_t buckets_for(const PathTable::Settings& settings) {
    const std::size_t slots =
        2 * settings.max_hosts - settings.max_hosts / 4 + most_others(settings.max_hosts);
    return static_cast<std::uint32_t>(std::max(settings.least_buckets, slots / (Bucket::size / 2) + 8));
}

} // namespace

bool PathTable::Quota::take(std::size_t excess) {
    std::size_t count = used.load(std::memory_order_relaxed);
    while (count < limit + excess &&
           !used.compare_exchange_weak(count, count + 1, std::memory_order_relaxed)) {
    }
    return count < limit + excess;
}

PathTable::PathTable(const Settings& settings)
    : buckets_{sizeof(Bucket) * buckets_for(settings), settings.node, settings.pages},
      layout_{KeyedHash{settings.seed}, buckets_for(settings), buckets_.as<Bucket>()},
      passed_{sizeof(Count) * layout_.bucket_count, settings.node,
              std::min(settings.pages, Pages::Kind::transparent)},
      paths_{settings.max_hosts}, others_{most_others(settings.max_hosts)} {}

template <typename Visit>
bool PathTable::probe(HostKey key, Visit visit) const {
    std::size_t at = layout_.home(key);
    for (std::size_t left = layout_.bucket_count; left > 0; --left, at = after(at)) {
        for (unsigned slot = 0; slot < Bucket::size; slot += 2) {
            if (visit(&layout_.buckets[at].slots[slot])) {
                return true;
            }
        }
        if (passed_.as<Count>()[at].load() == 0) {
            break;
        }
    }
    return false;
}

PathTable::Found PathTable::search(HostKey key) const {
    Found found;
    probe(key, [&](Word* slot) {
        if (slot->load() == stored(key)) {
            found = {slot, read(slot, stored(key))};
        }
        return found.entry != PathEntry{};
    });
    return found;
}

PathTable::Quota* PathTable::quota_of(PathEntry entry) {
    if (entry == PathEntry{}) {
        return nullptr;
    }
    return entry.confirmed != 0 ? &paths_ : &others_;
}

Written PathTable::exchange(HostKey key, PathEntry expected, PathEntry next) {
    Quota* const from = quota_of(expected);
    Quota* const to = quota_of(next);
    if (to != from && to != nullptr && !to->take(excess_for(next))) {
        refusals_.fetch_add(1, std::memory_order_relaxed);
        return Written::no_room;
    }

    bool done = false;
    if (from == nullptr) {
        done = to == nullptr || insert(key, next);
    } else if (Word* slot = search(key).slot) {
        done = swap_pair(slot, {stored(key), expected.word()},
                         to == nullptr ? Pair{} : Pair{stored(key), next.word()});
        if (done && to == nullptr) {
            retrace(key, slot);
        }
    }

    if (Quota* const unneeded = done ? from : to; to != from && unneeded != nullptr) {
        unneeded->give_back();
    }
    if (done) {
        recount(expected, next);
    }
    return done ? Written::done : Written::overtaken;
}

/// buckets_for() leaves room for it.
std::size_t PathTable::excess_for(PathEntry entry) const {
    const bool may_displace =
        entry.confirmed != 0 && port_paths_[entry.port].load(std::memory_order_relaxed) + 1 <
                                    most_paths_.load(std::memory_order_relaxed);
    return may_displace ? paths_.limit / 4 + 1 : 0;
}

void PathTable::recount(PathEntry before, PathEntry after) {
    if (before.confirmed == after.confirmed && before.port == after.port) {
        return;
    }
    if (before.confirmed != 0) {
        port_paths_[before.port].fetch_sub(1, std::memory_order_relaxed);
    }
    if (after.confirmed != 0) {
        port_paths_[after.port].fetch_add(1, std::memory_order_relaxed);
    }
}

std::optional<PortId> PathTable::find_fullest_port(PortSet local_ports) {
    std::optional<PortId> fullest;
    std::int32_t most = 0;
    for (const PortId port : PortSet::first(max_ports)) {
        // A path's end may be counted a moment before its beginning.
        if (const auto paths =
                static_cast<std::int32_t>(port_paths_[index(port)].load(std::memory_order_relaxed));
            paths > most) {
            most = paths;
            fullest = port;
        }
    }
    // A link of the mesh brings many ports' hosts, and a flood at one must not keep the others' out.
    const bool of_mesh = fullest && !local_ports.contains(*fullest);
    most_paths_.store(of_mesh ? UINT32_MAX : static_cast<std::uint32_t>(most), std::memory_order_relaxed);
    return fullest;
}

bool PathTable::insert(HostKey key, PathEntry entry) {
    // The ticket tells this claim from a later one for the same key in the same slot.
    const Pair own{key.bits() | claimed, tickets_.fetch_add(1, std::memory_order_relaxed)};
    Word* const slot = claim(key, own.value);
    const bool beaten = probe(key, [&](Word* other) {
        const std::uint64_t word = other->load();
        return other != slot &&
               (word == stored(key) || (word == own.key && !swap_pair(other, {word, other[1].load()}, {})));
    });
    if (!beaten && swap_pair(slot, own, {stored(key), entry.word()})) {
        return true;
    }
    swap_pair(slot, own, {});
    retrace(key, slot);
    return false;
}

/// The quotas leave slots vacant, so it finds one.
PathTable::Word* PathTable::claim(HostKey key, std::uint64_t ticket) {
    for (std::size_t at = layout_.home(key);; at = after(at)) {
        for (unsigned slot = 0; slot < Bucket::size; slot += 2) {
            Word* const words = &layout_.buckets[at].slots[slot];
            if (words->load() == 0 && swap_pair(words, {}, {key.bits() | claimed, ticket})) {
                return words;
            }
        }
        passed_.as<Count>()[at].fetch_add(1);
    }
}

/// Takes back what claim() counted on its way to a slot.
void PathTable::retrace(HostKey key, const Word* slot) {
    const auto end = static_cast<std::size_t>(slot - buckets_.as<Word>()) / Bucket::size;
    for (std::size_t at = layout_.home(key); at != end; at = after(at)) {
        passed_.as<Count>()[at].fetch_sub(1);
    }
}

fastpath::Table::Status PathTable::status() const {
    constexpr std::size_t slack = 16;
    return {.paths = paths(),
            .refusals = refusals_.load(std::memory_order_relaxed),
            .crowded = others_.used.load(std::memory_order_relaxed) > paths_.limit + slack,
            .multicast = multicast_.load(std::memory_order_relaxed)};
}

} // namespace meshtree::dataplane
