#include "runtime/pool.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <stdexcept>

#include <fmt/core.h>
#include <rte_mbuf.h>

namespace meshtree::dataplane {
namespace {

/// NICs want room for the FCS and for tags of their own.
constexpr unsigned device_overhead = 12;

} // namespace

unsigned Pool::buffers_for(std::uint32_t frame_size) {
    return static_cast<unsigned>(
        (std::uint64_t{frame_size} + device_overhead - 1) / RTE_MBUF_DEFAULT_DATAROOM + 1);
}

void Pool::Free::operator()(rte_mempool* pool) const {
    rte_mempool_free(pool);
}

Pool::Pool(unsigned mbufs, unsigned cache, int node, bool for_dma, std::uint32_t frame_size,
           unsigned room_to_grow)
    : node_{node}, for_dma_{for_dma}, frame_size_{frame_size}, most_{mbufs + room_to_grow}, size_{mbufs} {
    // NICs count buffers in kilobytes.
    const unsigned room =
        std::max<unsigned>(RTE_MBUF_DEFAULT_DATAROOM, RTE_ALIGN_CEIL(frame_size + device_overhead, 1024));
    const unsigned mbuf_size = sizeof(rte_mbuf) + RTE_PKTMBUF_HEADROOM + room;
    const auto too_little_memory = [&] {
        return std::runtime_error{fmt::format(
            "too little memory for {} MB of packet buffers; {}", (mbufs * std::size_t{mbuf_size} >> 20) + 1,
            rte_eal_has_hugepages() != 0 ? "reserve more hugepages (sysctl vm.nr_hugepages)"
                                         : "raise EAL's -m")};
    };

    static std::atomic<unsigned> pools_made = 0;
    pool_.reset(rte_mempool_create_empty(fmt::format("meshtree{}", pools_made++).c_str(), mbufs, mbuf_size,
                                         cache, sizeof(rte_pktmbuf_pool_private), node, 0));
    if (!pool_ || rte_mempool_set_ops_byname(get(), "ring_mp_mc", nullptr) != 0) {
        throw too_little_memory();
    }
    make_ring();
    if (pool_->pool_data == nullptr) {
        throw too_little_memory();
    }
    rte_pktmbuf_pool_init(get(), nullptr);

    if (for_dma || rte_eal_has_hugepages() != 0) {
        rte_mempool_populate_default(get());
    } else {
        const std::size_t stride = std::size_t{pool_->header_size} + pool_->elt_size + pool_->trailer_size;
        // DPDK leaves a gap wherever an mbuf would cross a page boundary, unless it is told not to care.
        pool_->flags |= RTE_MEMPOOL_F_NO_IOVA_CONTIG;
        char* start = pages_.emplace(stride * (mbufs + 1), node, Pages::Kind::transparent).as<char>();
        rte_mempool_populate_iova(get(), start, reinterpret_cast<rte_iova_t>(start), pages_->size(), nullptr,
                                  nullptr);
    }
    if (pool_->populated_size < mbufs) {
        throw too_little_memory();
    }
    rte_mempool_obj_iter(get(), rte_pktmbuf_init, nullptr);
}

/// DPDK would make one that holds only the mbufs of the start.
void Pool::make_ring() {
    if (rte_ring* ring = rte_ring_create(pool_->name, std::bit_ceil(most_ + 1), node_, 0)) {
        // A ring comes round slowly, and would take its memory a page fault at a time.
        std::fill_n(reinterpret_cast<void**>(ring + 1), rte_ring_get_size(ring), nullptr);
        pool_->pool_data = ring;
        pool_->flags |= RTE_MEMPOOL_F_POOL_CREATED;
    }
}

BufferCounts Pool::counts() const {
    const unsigned total = size_;
    return {total, std::min(total, rte_mempool_avail_count(get()))};
}

// Populating a pool hands each mbuf out before it is initialised, so new ones are made in a pool apart.
void Pool::grow_to(unsigned mbufs) {
    constexpr unsigned least_step = 800; // What fills a hugepage.
    if (mbufs <= size_) {
        return;
    }
    if (mbufs > most_) {
        throw std::runtime_error{"the buffers cannot grow any further; restart with the new ports named"};
    }
    const unsigned more = std::min(std::max(mbufs - size_, least_step), most_ - size_);
    const Pool& annex = annexes_.emplace_back(more, 0, node_, for_dma_, frame_size_);
    pool_->size += more;
    while (rte_mbuf* mbuf = rte_mbuf_raw_alloc(annex.get())) {
        rte_mempool_get_header(mbuf)->mp = mbuf->pool = get();
        rte_mbuf_raw_free(mbuf);
    }
    size_ += more;
}

rte_mbuf* Pool::make_frame(std::span<const std::uint8_t> bytes) const {
    rte_mbuf* frame = rte_pktmbuf_alloc(get());
    if (frame != nullptr && !append(frame, bytes)) {
        rte_pktmbuf_free(frame);
        return nullptr;
    }
    return frame;
}

rte_mbuf* make_chain(rte_mempool* pool, std::uint32_t size) {
    rte_mbuf* const head = rte_pktmbuf_alloc(pool);
    for (rte_mbuf* last = head; last != nullptr; last = last->next) {
        last->data_len = std::min<std::uint32_t>(size - head->pkt_len, rte_pktmbuf_tailroom(last));
        head->pkt_len += last->data_len;
        if (head->pkt_len == size) {
            return head;
        }
        last->next = rte_pktmbuf_alloc(pool);
        head->nb_segs += last->next != nullptr ? 1 : 0;
    }
    rte_pktmbuf_free(head);
    return nullptr;
}

bool append(rte_mbuf* head, std::span<const std::uint8_t> bytes) {
    rte_mbuf* last = rte_pktmbuf_lastseg(head);
    while (!bytes.empty()) {
        if (rte_pktmbuf_tailroom(last) == 0) {
            last->next = rte_pktmbuf_alloc(head->pool);
            if (last->next == nullptr) {
                return false;
            }
            last = last->next;
            ++head->nb_segs;
        }
        const auto size =
            static_cast<std::uint16_t>(std::min<std::size_t>(bytes.size(), rte_pktmbuf_tailroom(last)));
        std::memcpy(rte_pktmbuf_mtod_offset(last, void*, last->data_len), bytes.data(), size);
        last->data_len += size;
        head->pkt_len += size;
        bytes = bytes.subspan(size);
    }
    return true;
}

} // namespace meshtree::dataplane
