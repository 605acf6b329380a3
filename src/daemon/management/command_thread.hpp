// Where the slow part of a command runs: reading files, opening and closing ports. The job is written as one
// sequence, and hands its short steps back to the control core, which never waits for it.
#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <string>
#include <thread>

#include "daemon/management/response.hpp"

namespace meshtree::daemon {

class CommandThread {
public:
    /// Returns the response's JSON, or throws what the client is to be told.
    using Job = std::function<std::string()>;

    CommandThread() = default;
    CommandThread(const CommandThread&) = delete;
    CommandThread& operator=(const CommandThread&) = delete;
    ~CommandThread();

    /// For the control core. Jobs run one at a time.
    Response run(Job job);
    /// For the control core, once it asks no more answers: sees the job in hand through.
    void finish();

    /// For a job. Returns when the control core has taken the step.
    void on_core(const std::function<void()>& step);

private:
    /// Each stage belongs to one of the two threads, and with it the members below.
    enum class Stage : std::uint8_t { idle, working, stepping, done, leaving };

    void serve();
    /// Returns whether the job is done.
    bool help();
    void enter(Stage stage);

    std::atomic<Stage> stage_{Stage::idle};
    Job job_;
    const std::function<void()>* step_ = nullptr;
    std::string result_;
    std::exception_ptr error_;
    std::thread thread_{&CommandThread::serve, this};
};

} // namespace meshtree::daemon
