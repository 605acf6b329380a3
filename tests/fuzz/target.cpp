#include "target.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>

namespace meshtree::fuzz {
namespace {

/// If none is named, it lists them and ends.
const Target& chosen() {
    const char* const name = std::getenv("FUZZ_TARGET");
    const auto found = std::ranges::find(targets(), name != nullptr ? name : "", &Target::name);
    if (found == targets().end()) {
        std::fputs("Set FUZZ_TARGET to one of these:\n", stderr);
        for (const Target& target : targets()) {
            std::puts(target.name.data()); // NOLINT(bugprone-suspicious-stringview-data-usage): a literal.
        }
        std::exit(2);
    }
    return *found;
}

const Target* running = nullptr;

} // namespace

void require(bool condition, const char* claim) {
    if (!condition) {
        std::fprintf(stderr, "It is not so that %s.\n", claim);
        std::abort();
    }
}

} // namespace meshtree::fuzz

// NOLINTBEGIN(readability-identifier-naming)
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    meshtree::fuzz::running = &meshtree::fuzz::chosen();
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    meshtree::fuzz::running->run({data, size});
    return 0;
}
// NOLINTEND(readability-identifier-naming)
