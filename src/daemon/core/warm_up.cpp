#include "daemon/core/warm_up.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include <link.h>

namespace meshtree::daemon {
namespace {

constexpr std::size_t page_size = 4096;

[[gnu::no_sanitize_address]] void read_pages(const volatile char* start, std::size_t size) {
    for (std::size_t at = 0; at < size; at += page_size) {
        [[maybe_unused]] const char byte = start[at];
    }
}

void write_pages(volatile char* start, std::size_t size) {
    for (std::size_t at = 0; at < size; at += page_size) {
        start[at] = 0;
    }
}

int read_object(dl_phdr_info* object, std::size_t /*size*/, void* /*data*/) {
    constexpr std::array libraries{"/libc.so", "/libstdc++.so", "/libfmt.so"};
    const std::string_view name = object->dlpi_name;
    if (name.empty() ||
        std::ranges::any_of(libraries, [&](const char* part) { return name.find(part) != name.npos; })) {
        for (const auto& segment : std::span{object->dlpi_phdr, object->dlpi_phnum}) {
            if (segment.p_type == PT_LOAD && (segment.p_flags & PF_R) != 0) {
                // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers.
                read_pages(reinterpret_cast<const char*>(object->dlpi_addr + segment.p_vaddr),
                           segment.p_filesz);
            }
        }
    }
    return 0;
}

} // namespace

void warm_up() {
    dl_iterate_phdr(read_object, nullptr);
    std::array<char, 16 * page_size> stack;
    write_pages(stack.data(), stack.size());
    std::vector<char> heap(30 * page_size); // Any more, and malloc would give it back.
    write_pages(heap.data(), heap.size());
}

} // namespace meshtree::daemon
