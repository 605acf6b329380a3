// Zeroed memory straight from the kernel, on a chosen NUMA node and in the largest pages to be had. Tables
// and rings live here and not in DPDK's heap, which without hugepages has a fixed size and small pages.
#pragma once

#include <cstddef>
#include <cstdint>

namespace meshtree::dataplane {

inline constexpr int any_node = -1;
inline constexpr std::size_t cache_line = 64;

class Pages {
public:
    enum class Kind : std::uint8_t {
        lazy,        ///< Small pages, which take memory only once written.
        transparent, ///< Present from the start, as transparent hugepages where the kernel allows.
        reserved,    ///< Reserved hugepages if enough are free, and otherwise as `transparent`.
    };

    /// Throws if the machine has too little memory.
    Pages(std::size_t bytes, int node, Kind kind);
    ~Pages();
    Pages(const Pages&) = delete;
    Pages& operator=(const Pages&) = delete;

    template <typename T>
    T* as() const {
        return static_cast<T*>(start_);
    }
    std::size_t size() const { return size_; }

private:
    bool map(std::size_t bytes, int flags, std::size_t alignment, int node);

    void* start_ = nullptr;
    std::size_t size_ = 0;
};

/// Whether this process could take that much in reserved hugepages just now.
bool hugepages_available(std::size_t bytes);

} // namespace meshtree::dataplane
