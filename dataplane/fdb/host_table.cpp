#include "fdb/host_table.hpp"

#include <algorithm>
#include <bit>

#include "runtime/vector.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::size_t least_buckets = std::size_t{1} << SplitKey::implied_bits;

std::uint32_t buckets_for(std::size_t max_hosts) {
    constexpr std::size_t hosts_per_bucket = Bucket::size / 2;
    return static_cast<std::uint32_t>(
        std::max(least_buckets, (max_hosts + hosts_per_bucket - 1) / hosts_per_bucket));
}

// What every processor of its kind has. ThreadSanitizer cannot tell that a vector's words are read
// atomically.
#if defined(__SSE4_2__) && !defined(__SANITIZE_THREAD__)
using Baseline = Sse4;
#else
using Baseline = Scalar;
#endif

} // namespace

// There are spares enough for every host to share one home, and several times what chance takes under any
// churn.
HostTable::HostTable(std::size_t max_hosts, std::uint64_t seed, int node, Pages::Kind pages)
    : spare_count_{static_cast<Index>(max_hosts / (Bucket::size - 2) + 1)},
      buckets_{sizeof(Bucket) * buckets_for(max_hosts), node, pages},
      layout_{KeyedHash{seed}, buckets_for(max_hosts), buckets_.as<Bucket>()},
      spares_{sizeof(Bucket) * spare_count_, node, Pages::Kind::lazy} {}

std::size_t HostTable::bytes() const {
    return sizeof(Bucket) * (bucket_count() + spare_count_);
}

Bucket* HostTable::next(const Bucket& bucket) const {
    const std::uint64_t last = bucket[Bucket::next_slot];
    return entry::is_link(last) ? &spare_at(last) : nullptr;
}

HostTable::Found HostTable::search(Place place) const {
    const Index home = index_of(place.bucket);
    for (Bucket* bucket = &layout_.buckets[home];;) {
        // Without a match, the last slot says whether to go on. It is read once, as an entry there can become
        // a link.
        const unsigned matches = Baseline::matches(bucket->slots.data(), entry::tag_mask, place.tag);
        Slot& slot = bucket->slots[std::countr_zero(matches | 1U << Bucket::next_slot)];
        const std::uint64_t word = slot.load(std::memory_order_acquire);
        if (entry::has_tag(word, place.tag)) {
            // A spare may have been emptied and given to another home while a reader was on its way there.
            const bool ours = bucket == place.bucket || (*bucket)[Bucket::home_slot] == entry::link_to(home);
            return ours ? Found{&slot, word} : Found{};
        }
        if (!entry::is_link(word)) {
            return {};
        }
        bucket = &spare_at(word);
    }
}

Location HostTable::find(HostKey key) const {
    return entry::location(search(place(key)).entry);
}

Location HostTable::touch(HostKey key, Location heard_at) const {
    auto [slot, found] = search(place(key));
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
    const Place place = this->place(key);
    const std::uint64_t fresh = entry::make(place.tag, location);
    if (Slot* slot = search(place).slot) {
        slot->store(fresh, std::memory_order_release);
        return true;
    }
    const Index home = index_of(place.bucket);
    for (Bucket* bucket = &layout_.buckets[home];; bucket = next(*bucket)) {
        if (const unsigned vacant = Baseline::matches(bucket->slots.data(), ~std::uint64_t{0}, entry::vacant);
            vacant != 0) {
            bucket->slots[std::countr_zero(vacant)].store(fresh, std::memory_order_release);
            resize(size_ + 1);
            return true;
        }
        if (next(*bucket) == nullptr && !extend(*bucket, home)) {
            return false;
        }
    }
}

void HostTable::remove(HostKey key) {
    const Place place = this->place(key);
    if (Slot* slot = search(place).slot) {
        slot->store(entry::vacant, std::memory_order_release);
        resize(size_ - 1);
        release_spares(layout_.buckets[index_of(place.bucket)]);
    }
}

void HostTable::resize(std::size_t size) {
    size_ = size;
    if (const bool large = size > cached_hosts; large != outgrows_cache()) {
        outgrows_cache_.store(large, std::memory_order_relaxed);
    }
    // Then one host in 400 is further on.
    if (const bool few = size <= bucket_count() / 8; few != sparse()) {
        sparse_.store(few, std::memory_order_relaxed);
    }
}

/// Chains a spare to the bucket, and moves its last entry there to make room for the link.
bool HostTable::extend(Bucket& full, Index home) {
    if (free_spares_.empty()) {
        if (spares_touched_ == spare_count_) {
            return false;
        }
        free_spares_.push_back(spares_touched_++);
    }
    const std::uint64_t link = entry::link_to(free_spares_.back());
    free_spares_.pop_back();
    Bucket& spare = spare_at(link);
    spare.slots[Bucket::home_slot].store(entry::link_to(home), std::memory_order_relaxed);
    Slot& last = full.slots[Bucket::next_slot];
    std::uint64_t moved = last.load(std::memory_order_relaxed);
    do { // Again, if a worker has cleared its age meanwhile.
        spare.slots[Bucket::home_slot + 1].store(moved, std::memory_order_release);
    } while (!last.compare_exchange_weak(moved, link, std::memory_order_release, std::memory_order_relaxed));
    return true;
}

/// Only from the end of a chain, so that no reader loses its way to an entry further on.
void HostTable::release_spares(Bucket& home) {
    Bucket* last_needed = &home;
    for (Bucket* spare = next(home); spare != nullptr; spare = next(*spare)) {
        if (Baseline::matches(spare->slots.data(), entry::in_use, entry::in_use) != 0) {
            last_needed = spare;
        }
    }
    for (Bucket* bucket = last_needed; next(*bucket) != nullptr;) {
        const std::uint64_t link = bucket->slots[Bucket::next_slot].exchange(entry::vacant);
        free_spares_.push_back(entry::linked_bucket(link));
        bucket = &spare_at(link);
    }
}

std::size_t HostTable::apply(std::span<const HostChange> changes) {
    constexpr std::size_t group = 32;
    std::size_t refused = 0;
    for (std::size_t first = 0; first < changes.size(); first += group) {
        const auto some = changes.subspan(first, std::min(group, changes.size() - first));
        for (const HostChange& change : some) {
            prefetch_line(place(change.key).bucket);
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
        for (Bucket* bucket = &layout_.buckets[home]; bucket != nullptr; bucket = next(*bucket)) {
            for (Slot& slot : bucket->slots) {
                if (const std::uint64_t entry = slot.load(std::memory_order_relaxed);
                    (entry & entry::in_use) != 0) {
                    visit(home, slot, entry);
                }
            }
        }
    }
}

HostTable::Host HostTable::decode(std::size_t home, std::uint64_t entry) const {
    return {layout_.complete(entry::key(entry), home), entry::location(entry), entry::age(entry)};
}

void HostTable::sweep(std::size_t first, std::size_t count, std::vector<Host>& idle, Ages ages) {
    for_each_entry(first, count, [&](std::size_t home, Slot& slot, std::uint64_t entry) {
        if (entry::age(entry) == entry::oldest) {
            idle.push_back(decode(home, entry));
        } else if (ages == Ages::all_hosts || is_local(entry::location(entry))) {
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
