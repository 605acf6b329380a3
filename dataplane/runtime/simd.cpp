#include "runtime/simd.hpp"

#include <array>

namespace meshtree::dataplane {

std::string_view to_string(Simd simd) {
    constexpr std::array names{"scalar", "sse4", "avx2", "avx512"};
    return names.at(static_cast<std::size_t>(simd));
}

std::vector<Simd> available_simd() {
    std::vector<Simd> available{Simd::scalar};
#ifdef __x86_64__
    if (__builtin_cpu_supports("sse4.2")) {
        available.push_back(Simd::sse4);
    }
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")) {
        available.push_back(Simd::avx2);
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
            available.push_back(Simd::avx512);
        }
    }
#endif
    return available;
}

} // namespace meshtree::dataplane
