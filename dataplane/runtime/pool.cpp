#include "runtime/pool.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include <fmt/core.h>
#include <rte_mbuf.h>

namespace meshtree::dataplane {

void Pool::Free::operator()(rte_mempool* pool) const {
    rte_mempool_free(pool);
}

Pool::Pool(unsigned mbufs, unsigned cache, int node, bool for_dma, std::uint32_t frame_size) {
    // NICs count buffers in kilobytes, and want room for the FCS and for tags of their own.
    const unsigned room =
        std::max<unsigned>(RTE_MBUF_DEFAULT_DATAROOM, RTE_ALIGN_CEIL(frame_size + 12, 1024));
    const unsigned mbuf_size = sizeof(rte_mbuf) + RTE_PKTMBUF_HEADROOM + room;
    const auto too_little_memory = [&] {
        return std::runtime_error{fmt::format(
            "too little memory for {} MB of packet buffers; {}", (mbufs * std::size_t{mbuf_size} >> 20) + 1,
            rte_eal_has_hugepages() != 0 ? "reserve more hugepages (sysctl vm.nr_hugepages)"
                                         : "raise EAL's -m")};
    };

    static unsigned pools_made = 0;
    pool_.reset(rte_mempool_create_empty(fmt::format("meshtree{}", pools_made++).c_str(), mbufs, mbuf_size,
                                         cache, sizeof(rte_pktmbuf_pool_private), node, 0));
    if (!pool_ || rte_mempool_set_ops_byname(get(), "ring_mp_mc", nullptr) != 0) {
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

rte_mbuf* Pool::make_frame(std::span<const std::uint8_t> bytes) const {
    rte_mbuf* frame = rte_pktmbuf_alloc(get());
    if (frame != nullptr && !append(frame, bytes)) {
        rte_pktmbuf_free(frame);
        return nullptr;
    }
    return frame;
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
