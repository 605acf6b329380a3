#include "daemon/core/log.hpp"

#include <array>
#include <semaphore>
#include <tuple>
#include <vector>

#include <pthread.h>
#include <spdlog/async.h>
#include <spdlog/details/null_mutex.h>
#include <spdlog/sinks/base_sink.h>
#include <unistd.h>

#include "common/safe_text.hpp"

namespace meshtree::daemon {
namespace {

constexpr std::size_t queue_lines = 2048;

spdlog::level::level_enum to_spdlog(LogLevel level) {
    constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};
    return levels.at(static_cast<std::size_t>(level));
}

/// A batch thread does not take the core from the thread that wakes it.
void set_up_thread() {
    const sched_param no_priority{};
    pthread_setschedparam(pthread_self(), SCHED_BATCH, &no_priority);
    pthread_setname_np(pthread_self(), "log");
}

} // namespace

/// spdlog's own sink holds stdio's lock while it is blocked, and that would keep the process from ending.
class StandardError final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
public:
    std::binary_semaphore flushed{0};

private:
    void sink_it_(const spdlog::details::log_msg& message) override {
        spdlog::memory_buf_t raw;
        formatter_->format(message, raw);
        const std::string line = safe_text({raw.data(), raw.size() - 1}) + '\n';
        [[maybe_unused]] const ssize_t nowhere_to_report = ::write(STDERR_FILENO, line.data(), line.size());
    }

    void flush_() override { flushed.release(); }
};

struct Log::Writer {
    struct Line {
        spdlog::log_clock::time_point time;
        LogLevel level;
        std::string text;
    };

    std::vector<Line> held;
    std::shared_ptr<StandardError> sink = std::make_shared<StandardError>();
    std::shared_ptr<spdlog::details::thread_pool> thread;
    std::shared_ptr<spdlog::async_logger> logger;
};

Log::Log(std::string_view name, LogLevel level) : writer_{std::make_unique<Writer>()} {
    writer_->thread = std::make_shared<spdlog::details::thread_pool>(queue_lines, 1, set_up_thread);
    writer_->logger = std::make_shared<spdlog::async_logger>(
        std::string{name}, writer_->sink, writer_->thread, spdlog::async_overflow_policy::overrun_oldest);
    writer_->logger->set_pattern("%Y-%m-%d %H:%M:%S.%f %n %l: %v");
    set_level(level);
}

Log::~Log() {
    release();
    writer_->logger->flush();
    if (!writer_->sink->flushed.try_acquire_for(std::chrono::seconds{1})) {
        std::ignore = writer_.release(); // Its thread is blocked, and cannot be joined.
    }
}

void Log::set_level(LogLevel level) {
    writer_->logger->set_level(to_spdlog(level));
}

void Log::write(LogLevel level, std::string_view text) {
    release();
    writer_->logger->log(to_spdlog(level), text);
}

void Log::hold(LogLevel level, std::string text) {
    writer_->held.push_back({spdlog::log_clock::now(), level, std::move(text)});
}

void Log::release() {
    for (const Writer::Line& line : writer_->held) {
        writer_->logger->log(line.time, {}, to_spdlog(line.level), line.text);
    }
    writer_->held.clear();
}

std::uint64_t Log::lines_lost() const {
    return writer_->thread->overrun_counter();
}

} // namespace meshtree::daemon
