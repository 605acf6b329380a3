#include "sim/engine/memory.hpp"

#include <memory>
#include <span>

#include <mimalloc.h>
#include <sys/mman.h>

namespace meshtree::sim {
namespace {

constexpr std::size_t huge_page = std::size_t{2} << 20;
constexpr std::size_t arena_alignment = std::size_t{64} << 20;
constexpr std::size_t arena_size = std::size_t{32} << 30; // Addresses only.
constexpr int madv_collapse = 25;                         // Linux 6.1; an older one refuses it.

std::span<char> arena;

} // namespace

void use_huge_pages() {
    std::size_t room = arena_size + arena_alignment;
    void* start =
        mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start != MAP_FAILED && std::align(arena_alignment, arena_size, start, room) != nullptr &&
        madvise(start, arena_size, MADV_HUGEPAGE) == 0 &&
        mi_manage_os_memory(start, arena_size, /*is_committed=*/true, /*is_large=*/true, /*is_zero=*/true,
                            -1)) {
        arena = {static_cast<char*>(start), arena_size};
    }
}

void own_huge_pages() {
    // The arena fills from its start, in segments whose ends may be untouched.
    for (std::size_t at = 0, last_used = 0; at < arena.size() && at < last_used + arena_alignment;
         at += huge_page) {
        if (unsigned char resident = 0; mincore(&arena[at], 1, &resident) == 0 && resident != 0) {
            last_used = at;
            madvise(&arena[at], 1, MADV_POPULATE_WRITE);
            madvise(&arena[at], huge_page, madv_collapse);
        }
    }
}

std::size_t memory_in_use() {
    std::size_t total = 0;
    const auto add = [](const mi_heap_t*, const mi_heap_area_t* area, void*, std::size_t, void* sum) {
        *static_cast<std::size_t*>(sum) += area->used * area->block_size;
        return true;
    };
    mi_heap_visit_blocks(mi_heap_get_default(), false, add, &total);
    return total;
}

} // namespace meshtree::sim
