// The signals are blocked, not handled, so the process still dies of the one that it was sent.
#include "lab/interruption.hpp"

#include <algorithm>
#include <array>
#include <csignal>
#include <stdexcept>

namespace meshtree::lab {
namespace {

constexpr std::array endings{SIGINT, SIGTERM, SIGHUP};

void mask(int how) {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int signal : endings) {
        // One that is ignored, as under nohup, would be kept pending if it were blocked.
        if (struct sigaction action{};
            sigaction(signal, nullptr, &action) == 0 && action.sa_handler != SIG_IGN) {
            sigaddset(&signals, signal);
        }
    }
    sigprocmask(how, &signals, nullptr);
}

} // namespace

Interruption::Interruption() {
    mask(SIG_BLOCK);
}

Interruption::~Interruption() {
    mask(SIG_UNBLOCK);
}

bool Interruption::came() {
    sigset_t pending;
    sigpending(&pending);
    return std::ranges::any_of(endings, [&](int signal) { return sigismember(&pending, signal) == 1; });
}

void Interruption::check() {
    if (came()) {
        throw std::runtime_error{"interrupted"};
    }
}

} // namespace meshtree::lab
