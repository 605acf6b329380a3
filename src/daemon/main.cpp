// meshtreed: one switch, and the process around it.
#include <csignal>

#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/signalfd.h>

#include "common/command.hpp"
#include "daemon/switch.hpp"

namespace meshtree::daemon {
namespace {

/// Readable when the switch is to stop. Threads inherit the mask, so this comes before any.
Descriptor catch_stop_signals() {
    std::signal(SIGPIPE, SIG_IGN);
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    struct sigaction hang_up{};
    if (sigaction(SIGHUP, nullptr, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN) { // As under nohup.
        sigaddset(&signals, SIGHUP);
    }
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return Descriptor{checked(signalfd(-1, &signals, SFD_CLOEXEC), "cannot catch signals")};
}

/// Each kernel port takes a socket for every worker, which can be more than the usual 1024 in all.
void allow_many_descriptors() {
    rlimit limit{};
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int run(std::span<const std::string> args) {
    if (const auto options = parse_options(args)) {
        try {
            const Descriptor stop = catch_stop_signals();
            allow_many_descriptors();
            Switch{*options}.run(stop.get());
        } catch (const std::bad_alloc&) {
            throw std::runtime_error{
                fmt::format("too little memory for {} hosts; free some, or lower --max-hosts",
                            options->bridge.max_hosts)};
        }
    }
    return 0;
}

} // namespace
} // namespace meshtree::daemon

int main(int argc, char** argv) {
    return meshtree::run_program({.name = "meshtreed", .run = meshtree::daemon::run}, argc, argv);
}
