#include "daemon/management/server.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/timerfd.h>

#include "common/json_text.hpp"
#include "common/management.hpp"

namespace meshtree::daemon {
namespace {

/// A descriptor's tag is its number. What a response waits for has its client's, with this bit.
constexpr std::uint32_t awaited_bit = 1U << 31;

std::uint32_t tag_of(int descriptor) {
    return static_cast<std::uint32_t>(descriptor);
}

} // namespace

ManagementServer::ManagementServer(const Listener& listener, Handler handler)
    : listener_{listener}, handler_{std::move(handler)},
      timer_{checked(timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC), "cannot make a timer")} {
    poller_.add(listener_.descriptor(), tag_of(listener_.descriptor()));
    poller_.add(timer_.get(), tag_of(timer_.get()));
}

void ManagementServer::step() {
    for (const epoll_event& event : poller_.wait(Duration::zero(), 1)) {
        const std::uint32_t tag = event.data.u32;
        if (tag == tag_of(listener_.descriptor())) {
            accept();
        } else if (tag == tag_of(timer_.get())) {
            on_timer();
        } else {
            serve(clients_.at(static_cast<int>(tag & ~awaited_bit)), (tag & awaited_bit) != 0);
        }
    }
}

void ManagementServer::accept() {
    const bool room = clients_.size() < max_clients || make_room();
    if (Descriptor socket = listener_.accept(); socket && room) {
        const int number = socket.get();
        poller_.add(number, tag_of(number));
        clients_[number] = {.socket = std::move(socket), .last_step = ++steps_};
    }
}

/// Stalled clients must not lock out the operator, so the one that has been still for longest gives way.
/// Those that are waiting for the switch come last.
bool ManagementServer::make_room() {
    Client& stillest = std::ranges::min_element(clients_, {}, [](const auto& entry) {
                           const Client& client = entry.second;
                           return std::tuple{client.under_way(), client.asleep(), client.last_step};
                       })->second;
    if (stillest.under_way()) {
        return false;
    }
    drop(stillest);
    return true;
}

void ManagementServer::on_timer() {
    const Instant now = std::chrono::steady_clock::now();
    const auto first =
        std::ranges::min_element(clients_, {}, [](const auto& entry) { return entry.second.wake_at; });
    if (first != clients_.end() && first->second.wake_at <= now) {
        serve(first->second, true);
    }
    set_timer();
}

/// Setting it also clears it.
void ManagementServer::set_timer() {
    Instant first = never;
    for (const auto& [number, client] : clients_) {
        first = std::min(first, client.wake_at);
    }
    const auto nanoseconds = first == never ? 0 : Duration{first.time_since_epoch()}.count();
    const itimerspec time{.it_value = {nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000}};
    timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &time, nullptr);
}

void ManagementServer::serve(Client& client, bool woken) {
    client.last_step = ++steps_;
    if (woken) {
        wake(client);
    }
    bool keep = false;
    if (client.asleep()) {
        keep = on_hang_up(client);
    } else {
        keep = client.answering ? write(client) : read(client);
    }
    if (!keep) {
        drop(client);
    }
}

void ManagementServer::drop(Client& client) {
    wake(client);
    if (!client.has_left) {
        poller_.remove(client.socket.get());
    }
    clients_.erase(client.socket.get());
}

bool ManagementServer::read(Client& client) {
    std::array<char, max_request_size> buffer;
    const ssize_t size = recv(client.socket.get(), buffer.data(), buffer.size(), 0);
    if (size < 0) {
        return errno == EAGAIN;
    }
    client.request.append(buffer.data(), static_cast<std::size_t>(size));
    const std::size_t end = client.request.find('\n');
    if (size > 0 && end == std::string::npos && client.request.size() <= max_request_size) {
        return true;
    }
    if (client.request.empty()) {
        return false;
    }

    try {
        const std::string_view line = std::string_view{client.request}.substr(0, end);
        if (line.size() > max_request_size) {
            throw std::invalid_argument{fmt::format("a request has at most {} bytes", max_request_size)};
        }
        client.answer = handler_(Request::parse(line));
    } catch (const std::exception& error) {
        refuse(client, error.what());
    }
    client.answering = true;
    watch(client, EPOLLOUT);
    return true;
}

bool ManagementServer::write(Client& client) {
    if (client.unsent.empty()) {
        ask(client);
    }
    if (!client.unsent.empty()) {
        const ssize_t sent =
            send(client.socket.get(), client.unsent.data(), client.unsent.size(), MSG_NOSIGNAL);
        if (sent < 0) {
            return errno == EAGAIN;
        }
        client.unsent.erase(0, static_cast<std::size_t>(sent));
    }
    if (client.unsent.empty() && client.answer.source && (client.next.pause || client.has_left)) {
        sleep(client);
    }
    return !client.unsent.empty() || client.answer.source;
}

bool ManagementServer::on_hang_up(Client& client) {
    poller_.remove(client.socket.get());
    client.has_left = true;
    return client.under_way();
}

void ManagementServer::ask(Client& client) {
    std::string text;
    try {
        client.next = client.answer.source(text);
    } catch (const std::exception& error) {
        refuse(client, error.what());
        return;
    }
    std::string& out = client.unsent;
    if (client.answer.streams && !text.empty()) {
        out = fmt::format("{{\"version\":{},\"chunk\":{}}}\n{}", management_version, text.size(), text);
        text.clear();
    }
    if (!client.next.more && !client.has_begun && text.empty()) {
        text = "{}";
    }
    if (!text.empty() && !std::exchange(client.has_begun, true)) {
        out += fmt::format(R"({{"version":{},"result":)", management_version);
    }
    out += text;
    if (!client.next.more) {
        out += "}\n";
        client.answer = {};
    }
}

/// A result that has begun is left unfinished, and the error has a line of its own.
void ManagementServer::refuse(Client& client, const char* why) {
    client.unsent = fmt::format("{}{{\"version\":{},\"error\":{}}}\n", client.has_begun ? "\n" : "",
                                management_version, json_string(why));
    client.answer = {};
}

void ManagementServer::sleep(Client& client) {
    const Duration pause = std::min<Duration>(client.next.pause.value_or(Duration{}), std::chrono::hours{1});
    client.wake_at = std::chrono::steady_clock::now() + pause;
    if (client.next.descriptor >= 0) {
        client.awaited = Descriptor{fcntl(client.next.descriptor, F_DUPFD_CLOEXEC, 0)};
    }
    if (client.awaited) {
        poller_.add(client.awaited.get(), tag_of(client.socket.get()) | awaited_bit);
    }
    watch(client, 0); // A hang-up is reported all the same.
    set_timer();
}

void ManagementServer::wake(Client& client) {
    if (client.awaited) {
        poller_.remove(client.awaited.get());
        client.awaited = {};
    }
    client.wake_at = never;
    watch(client, EPOLLOUT);
}

void ManagementServer::watch(const Client& client, std::uint32_t events) {
    if (!client.has_left) {
        poller_.change(client.socket.get(), tag_of(client.socket.get()), events);
    }
}

} // namespace meshtree::daemon
