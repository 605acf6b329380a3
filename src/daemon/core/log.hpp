// The log, on standard error. A thread of its own writes it, and the oldest lines give way if that falls
// behind, so a slow terminal or a pipe that nobody reads never holds up the protocol.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace meshtree::daemon {

enum class LogLevel : std::uint8_t { debug, info, warning, error };

inline constexpr auto log_level_names =
    std::to_array<std::string_view>({"debug", "info", "warning", "error"});

class Log {
public:
    Log(std::string_view name, LogLevel level);
    /// Waits a second at most for the last lines.
    ~Log();

    void set_level(LogLevel level);
    void write(LogLevel level, std::string_view text);
    /// Keeps a line, with its time, until release() or the next write(). Waking the writer can wait.
    void hold(LogLevel level, std::string text);
    void release();

    std::uint64_t lines_lost() const;

private:
    struct Writer;
    std::unique_ptr<Writer> writer_;
};

} // namespace meshtree::daemon
