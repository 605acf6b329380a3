// The instruction sets that the burst path is compiled for. One is chosen at start-up, so one package runs
// on every processor.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace meshtree::dataplane {

enum class Simd : std::uint8_t { scalar, sse4, avx2, avx512 };

std::string_view to_string(Simd simd);

/// Those that this processor has, from the narrowest to the widest. The first is always `scalar`.
std::vector<Simd> available_simd();

} // namespace meshtree::dataplane
