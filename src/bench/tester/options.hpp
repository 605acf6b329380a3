// The command line of `meshtree bench rfc2544`.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "api/config.hpp"
#include "bench/tester/benchmarks.hpp"

namespace meshtree::bench {

inline constexpr std::array<std::uint32_t, 7> rfc_sizes{64, 128, 256, 512, 1024, 1280, 1518};

struct TesterOptions {
    enum class Test : std::uint8_t { throughput, frame_loss, back_to_back };

    bool runs(Test test) const { return std::ranges::count(tests, test) > 0; }

    dataplane::Config dataplane{.poll = dataplane::PollMode::busy};
    std::vector<Test> tests;
    std::vector<std::uint32_t> sizes;
    std::array<std::uint16_t, 2> vlans{};
    std::uint32_t megabits = 0;
    std::uint32_t hosts = 64;
    Procedure procedure;
    Duration learning_wait = std::chrono::seconds{2};
    Duration trial_gap = std::chrono::seconds{5};
    Duration patience = std::chrono::seconds{60};
    bool json = false;
};

/// Nothing if it printed the help instead.
std::optional<TesterOptions> parse_tester_options(std::span<const std::string> args);

} // namespace meshtree::bench
