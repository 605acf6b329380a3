// meshtreed: one switch, and the process around it.
#include <csignal>

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/signalfd.h>

#include "common/command.hpp"
#include "common/safe_text.hpp"
#include "daemon/config/advice.hpp"
#include "daemon/switch.hpp"
#include "ports/port_spec.hpp"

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

/// DPDK panics if it cannot have its threads' stacks, so the least that any switch needs is tried first.
void require_memory_to_start() {
    constexpr std::size_t megabytes = 64;
    void* const trial =
        mmap(nullptr, megabytes << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (trial == MAP_FAILED) {
        throw std::runtime_error{fmt::format(
            "too little memory: a switch needs more than {} MB; free some, or raise the limit", megabytes)};
    }
    munmap(trial, megabytes << 20);
}

/// Standard output has the verdict alone.
void check(const Options& options) {
    const std::vector<dataplane::PortSpec> ports = dataplane::parse_ports(options.dataplane.ports);
    for (const std::string& warning : options.warnings) {
        fmt::print(stderr, "meshtreed: warning: {}\n", safe_text(warning));
    }
    for (const std::string& advice : line_rate_advice(options.dataplane, ports)) {
        fmt::print(stderr, "meshtreed: advice: {}\n", safe_text(advice));
    }
    fmt::print("The configuration is good: {} on {} port{}.\n", options.protocol, ports.size(),
               ports.size() == 1 ? "" : "s");
}

int run(std::span<const std::string> args) {
    const auto options = parse_options(args);
    if (!options) {
        return 0;
    }
    if (options->check_only) {
        check(*options);
        return 0;
    }
    const Descriptor stop = catch_stop_signals();
    allow_many_descriptors();
    require_memory_to_start();
    try {
        Switch{*options}.run(stop.get());
    } catch (const std::bad_alloc&) {
        throw std::runtime_error{fmt::format(
            "too little memory for {} hosts; free some, or lower --max-hosts", options->bridge.max_hosts)};
    } catch (const std::system_error& error) {
        if (error.code() != std::errc::resource_unavailable_try_again) {
            throw;
        }
        throw std::runtime_error{"cannot start a thread; free some memory, or raise the limit on processes"};
    }
    return 0;
}

} // namespace
} // namespace meshtree::daemon

int main(int argc, char** argv) {
    return meshtree::run_program({.name = "meshtreed", .run = meshtree::daemon::run}, argc, argv);
}
