// What the fuzzers share. Each program holds several targets, and FUZZ_TARGET names the one to run.
#pragma once

#include <span>
#include <string_view>

#include "base/bytes.hpp"

namespace meshtree::fuzz {

struct Target {
    std::string_view name;
    void (*run)(ByteView input);
};

/// Each program defines its own.
std::span<const Target> targets();

/// Ends the run as a crash would, so that libFuzzer keeps the input.
void require(bool condition, const char* claim);

} // namespace meshtree::fuzz
