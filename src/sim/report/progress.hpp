// Tells a person that a long run is getting on. A short one prints nothing.
#pragma once

#include <chrono>
#include <cstdio>
#include <string>

#include <fmt/core.h>
#include <unistd.h>

namespace meshtree::sim {

class Progress {
public:
    Progress() = default;
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress() {
        if (shown_ && terminal_) {
            std::fputs("\r\033[K", stderr);
        }
    }

    /// On a terminal one line is rewritten. Elsewhere a line is added now and then.
    void show(const std::string& text) {
        using namespace std::chrono_literals;
        if (const auto now = Clock::now(); now >= next_) {
            fmt::print(stderr, "{}{}{}", terminal_ ? "\r\033[K" : "", text, terminal_ ? "" : "\n");
            next_ = now + (terminal_ ? 200ms : 10s);
            shown_ = true;
        }
    }

private:
    using Clock = std::chrono::steady_clock;

    bool terminal_ = isatty(STDERR_FILENO) != 0;
    bool shown_ = false;
    Clock::time_point next_ = Clock::now() + std::chrono::seconds{terminal_ ? 1 : 10};
};

} // namespace meshtree::sim
