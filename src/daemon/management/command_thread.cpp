#include "daemon/management/command_thread.hpp"

#include <utility>

#include <pthread.h>

namespace meshtree::daemon {
namespace {

constexpr std::chrono::microseconds poll_interval{500};

} // namespace

CommandThread::~CommandThread() {
    enter(Stage::leaving);
    thread_.join();
}

Response CommandThread::run(Job job) {
    return [this, job = std::move(job)](std::string& text) mutable -> Next {
        if (job) {
            if (stage_ == Stage::idle) {
                job_ = std::exchange(job, {});
                enter(Stage::working);
            }
            return Next::not_yet(poll_interval);
        }
        if (!help()) {
            return Next::not_yet(poll_interval);
        }
        enter(Stage::idle);
        if (error_) {
            std::rethrow_exception(std::exchange(error_, {}));
        }
        text += result_;
        return false;
    };
}

void CommandThread::finish() {
    while (stage_ != Stage::idle && !help()) {
        stage_.wait(Stage::working);
    }
}

bool CommandThread::help() {
    if (stage_ == Stage::stepping) {
        try {
            (*step_)();
        } catch (...) {
            error_ = std::current_exception();
        }
        enter(Stage::working);
    }
    return stage_ == Stage::done;
}

void CommandThread::on_core(const std::function<void()>& step) {
    step_ = &step;
    enter(Stage::stepping);
    stage_.wait(Stage::stepping);
    if (error_) {
        std::rethrow_exception(std::exchange(error_, {}));
    }
}

void CommandThread::serve() {
    pthread_setname_np(pthread_self(), "commands");
    for (Stage stage = stage_; stage != Stage::leaving; stage = stage_) {
        if (stage != Stage::working) {
            stage_.wait(stage);
            continue;
        }
        try {
            result_ = std::exchange(job_, {})();
        } catch (...) {
            error_ = std::current_exception();
        }
        enter(Stage::done);
    }
}

void CommandThread::enter(Stage stage) {
    stage_ = stage;
    stage_.notify_all();
}

} // namespace meshtree::daemon
