#include "daemon/core/poller.hpp"

#include <algorithm>

#include <poll.h>

namespace meshtree::daemon {

Poller::Poller() : epoll_{checked(epoll_create1(EPOLL_CLOEXEC), "cannot open an epoll descriptor")} {}

void Poller::add(int descriptor, std::uint32_t tag) {
    control(EPOLL_CTL_ADD, descriptor, tag, EPOLLIN);
}

void Poller::change(int descriptor, std::uint32_t tag, std::uint32_t events) {
    control(EPOLL_CTL_MOD, descriptor, tag, events);
}

void Poller::remove(int descriptor) {
    control(EPOLL_CTL_DEL, descriptor, 0, 0);
}

void Poller::control(int operation, int descriptor, std::uint32_t tag, std::uint32_t events) {
    epoll_event event{.events = events, .data = {.u32 = tag}};
    checked(epoll_ctl(epoll_.get(), operation, descriptor, &event), "cannot watch a descriptor");
}

std::span<const epoll_event> Poller::wait(Duration timeout, std::size_t limit) {
    const auto nanoseconds = std::max(timeout, Duration::zero()).count();
    const timespec time{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
    const auto room = static_cast<int>(std::min(limit, max_events));
    int count = epoll_pwait2(epoll_.get(), events_.data(), room, &time, nullptr);
    if (count < 0 && errno != EINTR) { // Before Linux 5.11, or in a container that knows no better.
        pollfd self{.fd = epoll_.get(), .events = POLLIN};
        ppoll(&self, 1, &time, nullptr);
        count = epoll_wait(epoll_.get(), events_.data(), room, 0);
    }
    return std::span{events_}.first(static_cast<std::size_t>(std::max(count, 0)));
}

} // namespace meshtree::daemon
