#include "runtime/pages.hpp"

#include <cerrno>
#include <fstream>
#include <limits>
#include <stdexcept>
#include <string>
#include <string_view>

#include <fmt/core.h>
#include <numa.h>
#include <numaif.h>
#include <sys/mman.h>
#include <unistd.h>

namespace meshtree::dataplane {
namespace {

constexpr std::size_t transparent_hugepage = std::size_t{2} << 20;
constexpr int anonymous = MAP_PRIVATE | MAP_ANONYMOUS;

constexpr std::size_t round_up(std::size_t bytes, std::size_t unit) {
    return (bytes + unit - 1) / unit * unit;
}

std::size_t meminfo_bytes(std::string_view key, std::size_t otherwise) {
    std::ifstream meminfo{"/proc/meminfo"};
    for (std::string line; std::getline(meminfo, line);) {
        if (line.starts_with(key)) {
            return std::stoull(line.substr(key.size())) << 10;
        }
    }
    return otherwise;
}

std::size_t reserved_hugepage() {
    return meminfo_bytes("Hugepagesize:", transparent_hugepage);
}

/// A preference only: the wrong node is slower, but better than no memory.
void prefer_node(void* start, std::size_t size, int node) {
    if (node == any_node || numa_available() < 0 || numa_max_node() == 0) {
        return;
    }
    bitmask* nodes = numa_bitmask_setbit(numa_allocate_nodemask(), node);
    mbind(start, size, MPOL_PREFERRED, nodes->maskp, nodes->size + 1, 0);
    numa_free_nodemask(nodes);
}

/// Kernels before 5.14 do not know this advice, and fill the pages on first use.
bool populate(void* start, std::size_t size) {
    return madvise(start, size, MADV_POPULATE_WRITE) == 0 || errno == EINVAL;
}

} // namespace

Pages::Pages(std::size_t bytes, int node, Kind kind) {
    const auto page = static_cast<std::size_t>(getpagesize());
    if (kind == Kind::lazy && map(round_up(bytes, page), MAP_NORESERVE, 1, node)) {
        return;
    }
    if (kind == Kind::reserved && map(round_up(bytes, reserved_hugepage()), MAP_HUGETLB, 1, node)) {
        if (populate(start_, size_)) {
            return;
        }
        munmap(start_, size_);
    }
    // The kernel would promise more than it has, and kill the process when the pages are filled.
    if (bytes < meminfo_bytes("MemAvailable:", std::numeric_limits<std::size_t>::max()) &&
        map(round_up(bytes, transparent_hugepage), 0, transparent_hugepage, node)) {
        madvise(start_, size_, MADV_HUGEPAGE);
        if (populate(start_, size_)) {
            return;
        }
        munmap(start_, size_);
    }
    throw std::runtime_error{fmt::format(
        "too little memory: {} MB more is needed; free some, or lower --max-hosts", (bytes >> 20) + 1)};
}

Pages::~Pages() {
    munmap(start_, size_);
}

bool Pages::map(std::size_t bytes, int flags, std::size_t alignment, int node) {
    const std::size_t slack = alignment > 1 ? alignment : 0;
    void* mapped = mmap(nullptr, bytes + slack, PROT_READ | PROT_WRITE, anonymous | flags, -1, 0);
    if (mapped == MAP_FAILED) {
        return false;
    }
    const auto address = reinterpret_cast<std::uintptr_t>(mapped);
    const std::size_t before = round_up(address, alignment) - address;
    start_ = static_cast<std::byte*>(mapped) + before;
    size_ = bytes;
    if (before > 0) {
        munmap(mapped, before);
    }
    if (slack > before) {
        munmap(as<std::byte>() + size_, slack - before);
    }
    prefer_node(start_, size_, node);
    return true;
}

bool hugepages_available(std::size_t bytes) {
    const std::size_t size = round_up(bytes, reserved_hugepage());
    void* trial = mmap(nullptr, size, PROT_READ | PROT_WRITE, anonymous | MAP_HUGETLB, -1, 0);
    return trial != MAP_FAILED && munmap(trial, size) == 0;
}

} // namespace meshtree::dataplane
