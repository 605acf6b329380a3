// Runs one piece of code with the vector primitives of the chosen instruction set.
#pragma once

#include "runtime/simd.hpp"
#include "runtime/vector/portable.hpp"

#ifdef __x86_64__
#include "runtime/vector/avx2.hpp"
#include "runtime/vector/avx512.hpp"
#include "runtime/vector/sse4.hpp"
#endif

namespace meshtree::dataplane {

/// Calls `function(Vector())`, compiled for the instruction set.
template <typename Function>
auto with_vector([[maybe_unused]] Simd simd, Function function) {
#ifdef __x86_64__
    switch (simd) {
    case Simd::avx512:
        return Avx512::run(function);
    case Simd::avx2:
        return Avx2::run(function);
    case Simd::sse4:
        return Sse4::run(function);
    case Simd::scalar:
        break;
    }
#endif
    return Scalar::run(function);
}

} // namespace meshtree::dataplane
