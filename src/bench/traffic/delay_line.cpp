#include "bench/traffic/delay_line.hpp"

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <string>

#include <rte_mbuf.h>
#include <sys/mman.h>
#include <unistd.h>

namespace meshtree::bench {
namespace {

/// Enough for the frames on their way through a program, and for the pool's caches.
constexpr unsigned spare_mbufs = 2048;
constexpr unsigned cache_size = 256;

/// One for each line of L2. A frame takes three lines, two of them its mbuf's.
std::size_t frames_to_outlast_l2() {
    return std::max(sysconf(_SC_LEVEL2_CACHE_SIZE), 1L << 20) / RTE_CACHE_LINE_SIZE;
}

/// Outside DPDK's heap, which the program has sized for its own needs.
rte_mempool* make_pool(unsigned mbufs, unsigned mbuf_size) {
    static std::atomic<unsigned> made = 0;
    const std::string name = "cold" + std::to_string(made++);
    rte_mempool* pool =
        rte_mempool_create_empty(name.c_str(), mbufs, mbuf_size, cache_size, sizeof(rte_pktmbuf_pool_private),
                                 SOCKET_ID_ANY, RTE_MEMPOOL_F_NO_IOVA_CONTIG);
    if (pool == nullptr || rte_mempool_set_ops_byname(pool, "ring_mp_mc", nullptr) != 0) {
        return nullptr;
    }
    rte_pktmbuf_pool_init(pool, nullptr);
    const std::size_t bytes =
        (std::size_t{pool->header_size} + pool->elt_size + pool->trailer_size) * (mbufs + 1);
    void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) {
        return nullptr;
    }
    madvise(memory, bytes, MADV_HUGEPAGE);
    rte_mempool_populate_iova(pool, static_cast<char*>(memory), RTE_BAD_IOVA, bytes, nullptr, nullptr);
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, nullptr);
    return pool->populated_size == mbufs ? pool : nullptr;
}

} // namespace

DelayLine::DelayLine(rte_mempool* like, unsigned sharers) : length_{frames_to_outlast_l2() / sharers} {
    pool_ = make_pool(length_ + spare_mbufs, sizeof(rte_mbuf) + rte_pktmbuf_data_room_size(like));
    if (pool_ == nullptr) {
        std::fputs("there is too little memory for the buffers of cold headers\n", stderr);
        std::_Exit(1);
    }
}

} // namespace meshtree::bench
