// The simulator's heap. A large mesh touches hundreds of megabytes at random, and then spends a quarter of
// its time in the allocator and in walks of the page table. So it uses mimalloc, on transparent huge pages.
#pragma once

#include <cstddef>

namespace meshtree::sim {

/// From now on, where the kernel has them. It never takes the reserved huge pages that DPDK uses.
void use_huge_pages();
/// In a forked child, whose first write to a shared huge page would break it up for good.
void own_huge_pages();

std::size_t memory_in_use();

} // namespace meshtree::sim
