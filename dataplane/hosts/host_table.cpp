#include "hosts/host_table.hpp"

#include <algorithm>
#include <bit>

#include "hosts/probes.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::size_t most_hosts_per_bucket = 3;

unsigned bucket_bits_for(std::size_t max_hosts) {
    return std::max<unsigned>(entry::min_bucket_bits, std::bit_width(max_hosts / most_hosts_per_bucket));
}

// What every processor of its kind has. ThreadSanitizer cannot tell that a vector's words are read
// atomically.
#if defined(__SSE4_2__) && !defined(__SANITIZE_THREAD__)
using Probe = Sse4Probe;
#else
using Probe = ScalarProbe;
#endif

} // namespace

// There are spares enough for every host to share one home, and some twenty times what chance ever takes.
HostTable::HostTable(std::size_t max_hosts, std::uint64_t seed, int node, Pages::Kind pages)
    : spare_count_{static_cast<Index>(max_hosts / Bucket::size + 1)},
      buckets_{sizeof(Bucket) << bucket_bits_for(max_hosts), node, pages},
      layout_{KeyedHash{seed}, bucket_bits_for(max_hosts), buckets_.as<Bucket>()},
      spares_{sizeof(Bucket) * spare_count_, node, Pages::Kind::lazy},
      links_{sizeof(Index) * (bucket_count() + std::size_t{2} * spare_count_), node,
             bucket_bits_for(max_hosts) > entry::min_bucket_bits ? Pages::Kind::transparent
                                                                 : Pages::Kind::lazy} {}

std::size_t HostTable::bytes() const {
    return (sizeof(Bucket) + sizeof(Index)) * (bucket_count() + spare_count_) + sizeof(Index) * spare_count_;
}

Bucket& HostTable::bucket_at(Index index) const {
    return index < bucket_count() ? layout_.buckets[index] : spares_.as<Bucket>()[index - bucket_count()];
}

HostTable::Found HostTable::search(Place place) const {
    const Index home = index_of(place.bucket);
    for (Index index = home;;) {
        Bucket& bucket = bucket_at(index);
        if (const unsigned matches = Probe::matches(bucket, entry::tag_mask, place.tag); matches != 0) {
            Slot& slot = bucket.slots[std::countr_zero(matches)];
            const std::uint64_t entry = slot.load(std::memory_order_acquire);
            // A spare may have been emptied and given to another home while a reader was on its way there.
            const bool ours = index == home || home_of(index).load(std::memory_order_relaxed) == home;
            return ours && entry::has_tag(entry, place.tag) ? Found{&slot, entry} : Found{};
        }
        const bool last = Probe::matches(bucket, ~std::uint64_t{0}, entry::vacant) != 0;
        index = last ? 0 : next(index).load(std::memory_order_acquire);
        if (index == 0) {
            return {};
        }
    }
}

Location HostTable::find(HostKey key) const {
    return entry::location(search(layout_.place(key)).entry);
}

Location HostTable::touch(HostKey key, Location heard_at) const {
    auto [slot, found] = search(layout_.place(key));
    const Location location = entry::location(found);
    // If the writer has got in between, the next frame tries again.
    if (location == heard_at && entry::age(found) != 0) {
        slot->compare_exchange_strong(found, found & ~entry::age_mask, std::memory_order_relaxed);
    }
    return location;
}

bool HostTable::assign(HostKey key, Location location) {
    if (!is_station(key)) {
        return false;
    }
    const Place place = layout_.place(key);
    const std::uint64_t fresh = entry::make(place.tag, location);
    if (Slot* slot = search(place).slot) {
        slot->store(fresh, std::memory_order_release);
        return true;
    }
    const Index home = index_of(place.bucket);
    for (Index index = home;; index = next(index).load(std::memory_order_relaxed)) {
        Bucket& bucket = bucket_at(index);
        if (const unsigned free = Probe::matches(bucket, entry::in_use, 0); free != 0) {
            bucket.slots[std::countr_zero(free)].store(fresh, std::memory_order_release);
            resize(size_ + 1);
            return true;
        }
        if (next(index).load(std::memory_order_relaxed) == 0) {
            const Index spare = take_spare();
            if (spare == 0) {
                return false;
            }
            home_of(spare).store(home, std::memory_order_relaxed);
            next(index).store(spare, std::memory_order_release);
        }
    }
}

void HostTable::remove(HostKey key) {
    const Place place = layout_.place(key);
    if (Slot* slot = search(place).slot) {
        const bool chained = next(index_of(place.bucket)).load(std::memory_order_relaxed) != 0;
        slot->store(chained ? entry::vacated : entry::vacant, std::memory_order_release);
        resize(size_ - 1);
        if (chained) {
            release_spares(index_of(place.bucket));
        }
    }
}

void HostTable::resize(std::size_t size) {
    size_ = size;
    if (const bool large = size > cached_hosts; large != outgrows_cache()) {
        outgrows_cache_.store(large, std::memory_order_relaxed);
    }
}

HostTable::Index HostTable::take_spare() {
    if (free_spares_.empty()) {
        return spares_touched_ < spare_count_ ? static_cast<Index>(bucket_count()) + spares_touched_++ : 0;
    }
    const Index spare = free_spares_.back();
    free_spares_.pop_back();
    return spare;
}

/// Only from the end of a chain, so that no reader loses its way to an entry further on.
void HostTable::release_spares(Index home) {
    Index last_needed = home;
    for (Index spare = next(home); spare != 0; spare = next(spare)) {
        if (Probe::matches(bucket_at(spare), entry::in_use, entry::in_use) != 0) {
            last_needed = spare;
        }
    }
    for (Index index = last_needed; next(index) != 0;) {
        index = next(index).exchange(0);
        free_spares_.push_back(index);
    }
    for (Slot& slot : bucket_at(last_needed).slots) {
        if (slot.load(std::memory_order_relaxed) == entry::vacated) {
            slot.store(entry::vacant, std::memory_order_release);
        }
    }
}

std::size_t HostTable::apply(std::span<const HostChange> changes) {
    constexpr std::size_t group = 32;
    std::size_t refused = 0;
    for (std::size_t first = 0; first < changes.size(); first += group) {
        const auto some = changes.subspan(first, std::min(group, changes.size() - first));
        for (const HostChange& change : some) {
            const Bucket* bucket = layout_.place(change.key).bucket;
            __builtin_prefetch(bucket, 1);
            if (change.location == Location::unknown) {
                __builtin_prefetch(&next(index_of(bucket)));
            }
        }
        for (const HostChange& change : some) {
            if (change.location == Location::unknown) {
                remove(change.key);
            } else if (!assign(change.key, change.location)) {
                ++refused;
            }
        }
    }
    return refused;
}

template <typename Visit>
void HostTable::for_each_entry(std::size_t first, std::size_t count, Visit visit) const {
    for (std::size_t home = first; home < std::min(first + count, bucket_count()); ++home) {
        auto index = static_cast<Index>(home);
        do {
            for (Slot& slot : bucket_at(index).slots) {
                if (const std::uint64_t entry = slot.load(std::memory_order_relaxed);
                    (entry & entry::in_use) != 0) {
                    visit(home, slot, entry);
                }
            }
            index = next(index).load(std::memory_order_relaxed);
        } while (index != 0);
    }
}

HostTable::Host HostTable::decode(std::size_t home, std::uint64_t entry) const {
    const std::uint64_t rest = entry & entry::tag_mask & ~entry::in_use;
    const std::uint64_t hash =
        std::uint64_t{home} << (64 - layout_.bucket_bits) | rest >> layout_.bucket_bits;
    return {layout_.hash.invert(hash), entry::location(entry), entry::age(entry)};
}

void HostTable::sweep(std::size_t first, std::size_t count, std::vector<Host>& idle) {
    for_each_entry(first, count, [&](std::size_t home, Slot& slot, std::uint64_t entry) {
        if (entry::age(entry) == entry::oldest) {
            idle.push_back(decode(home, entry));
        } else if (is_local(entry::location(entry))) {
            // This fails if a worker has just heard the host.
            slot.compare_exchange_strong(entry, entry + entry::one_age, std::memory_order_relaxed);
        }
    });
}

void HostTable::list(std::size_t first, std::size_t count, std::vector<Host>& hosts) const {
    for_each_entry(first, count, [&](std::size_t home, Slot&, std::uint64_t entry) {
        hosts.push_back(decode(home, entry));
    });
}

} // namespace meshtree::dataplane
