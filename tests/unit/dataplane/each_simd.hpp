// For a test that is run with each instruction set. One that this processor lacks is reported as skipped.
#pragma once

#include <string>
#include <tuple>

#include <gtest/gtest.h>

#include "runtime/simd.hpp"

namespace meshtree::dataplane::test {

/// The parameter is an instruction set, and whether the table is so large that bursts are held back.
class SimdTest : public testing::TestWithParam<std::tuple<Simd, bool>> {
protected:
    void SetUp() override {
        if (simd() > available_simd().back()) {
            GTEST_SKIP() << "this processor does not have " << to_string(simd());
        }
    }

    static Simd simd() { return std::get<Simd>(GetParam()); }
    static bool large_table() { return std::get<bool>(GetParam()); }
};

template <typename... Sizes>
auto each_simd(Sizes... large_tables) {
    return testing::Combine(testing::Values(Simd::scalar, Simd::sse4, Simd::avx2, Simd::avx512),
                            testing::Values(large_tables...));
}

inline std::string simd_test_name(const testing::TestParamInfo<SimdTest::ParamType>& test) {
    return std::string{to_string(std::get<Simd>(test.param))} + (std::get<bool>(test.param) ? "_large" : "");
}

} // namespace meshtree::dataplane::test
