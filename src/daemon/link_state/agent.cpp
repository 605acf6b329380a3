#include "daemon/link_state/agent.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>
#include <poll.h>
#include <pthread.h>

#include "common/management.hpp"
#include "daemon/link_state/service.hpp"
#include "daemon/link_state/shutdown_script.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;

/// Returns false once `stop` is readable.
bool sleep_until(Instant deadline, int mail, int stop) {
    const Duration time = std::clamp<Duration>(deadline - std::chrono::steady_clock::now(), 0s, 1h);
    const timespec timeout{time / 1s, (time % 1s).count()};
    std::array waits{pollfd{mail, POLLIN}, pollfd{stop, POLLIN}};
    ppoll(waits.data(), waits.size(), &timeout, nullptr);
    return waits[1].revents == 0;
}

void serve(Mailbox& mailbox, const std::filesystem::path& socket, const std::filesystem::path& script,
           int stop) {
    // A batch thread does not take the core from the thread that wakes it.
    const sched_param no_priority{};
    pthread_setschedparam(pthread_self(), SCHED_BATCH, &no_priority);
    pthread_setname_np(pthread_self(), "link-state");

    LinkStateService service{mailbox, [&](const nlohmann::json& request) {
                                 const std::string command = request.at("command");
                                 return DaemonCall{socket, command, request, 2s}.result(stop);
                             }};
    ShutdownScript shutdown_script{script};
    for (Instant due = never; sleep_until(due, mailbox.to_agent.descriptor(), stop);) {
        try {
            due = service.advance(std::chrono::steady_clock::now());
            if (const auto ports = service.take_ports_to_switches()) {
                shutdown_script.set(*ports);
            }
        } catch (const std::bad_alloc&) {
            due = std::chrono::steady_clock::now() + 1s;
        }
    }
}

} // namespace

LinkStateAgent::LinkStateAgent(std::filesystem::path socket)
    : stop_{checked(eventfd(0, EFD_CLOEXEC), "cannot open an eventfd")} {
    if (!socket.empty()) {
        thread_ = std::jthread{serve, std::ref(mailbox_), std::move(socket), ShutdownScript::wanted_at(),
                               stop_.get()};
    }
}

LinkStateAgent::~LinkStateAgent() {
    eventfd_write(stop_.get(), 1);
}

std::optional<Response> LinkStateAgent::answer(const Request& request) {
    if (!LinkStateService::takes(*request.arguments)) {
        return std::nullopt;
    }
    const auto job = std::make_shared<Mailbox::Job>(request.arguments);
    if (!mailbox_.to_agent.push(job)) {
        throw std::runtime_error{"the switch is too busy to look at the mesh; try again"};
    }
    mailbox_.to_agent.ring();
    return [job, sent = std::size_t{0}](std::string& text) mutable -> Next {
        constexpr std::size_t slice = 16384;
        if (!job->done) {
            return Next::not_yet();
        }
        if (!job->error.empty()) {
            throw std::runtime_error{job->error};
        }
        text.append(job->result, sent, slice);
        sent += slice;
        return sent < job->result.size();
    };
}

} // namespace meshtree::daemon
