// Each call is one request to the supervisor, on a connection of its own.
#include "lab/lab.hpp"

#include <algorithm>
#include <thread>

#include <sys/socket.h>
#include <sys/wait.h>

#include "common/duration.hpp"
#include "common/management.hpp"
#include "lab/convergence.hpp"
#include "lab/messages.hpp"
#include "lab/namespaces.hpp"
#include "lab/process.hpp"
#include "lab/supervisor.hpp"

namespace meshtree::lab {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;

/// Empty if no supervisor listens.
Descriptor connect_to(const Folder& folder) {
    const sockaddr_un address = socket_address(folder.supervisor_socket());
    Descriptor connection{checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket")};
    if (connect(connection.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0) {
        return {};
    }
    return connection;
}

json result_of(const json& reply) {
    if (!reply.contains("result")) {
        throw std::runtime_error{reply.is_null()
                                     ? "the lab has gone down; start it again with 'meshtree lab up'"
                                     : reply.at("error").get<std::string>()};
    }
    return reply["result"];
}

json ask(const Folder& folder, const json& request) {
    const Descriptor connection = connect_to(folder);
    send_message(connection, request);
    return result_of(receive_message(connection));
}

Plan plan_of(const std::string& name) {
    if (!Lab::is_up(name)) {
        throw std::runtime_error{fmt::format(
            "no lab called '{}' is up; start one with 'meshtree lab up', or see 'meshtree lab list'", name)};
    }
    return ask(Folder{name}, {{"verb", "plan"}});
}

} // namespace

Lab::Lab(Plan plan) : folder_{plan.name}, layout_{std::move(plan)} {
    if (std::string& logs = layout_.plan.log_folder; !logs.empty()) {
        logs = std::filesystem::absolute(logs);
        if (std::error_code error; std::filesystem::create_directories(logs, error), error) {
            throw std::system_error{error, "cannot keep logs in " + logs};
        }
    }
    std::array<int, 2> ends{};
    checked(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()), "socketpair");
    ownership_ = Descriptor{ends[0]};
    Descriptor supervisors_end{ends[1]};
    Descriptor lock = folder_.claim();
    if (!lock) {
        throw std::runtime_error{fmt::format("a lab called '{}' is up already; take it down with 'meshtree "
                                             "lab down', or choose another --name",
                                             layout_.plan.name)};
    }
    supervisor_ = checked(fork(), "cannot start the lab's supervisor");
    if (supervisor_ == 0) {
        run_supervisor(layout_, std::move(lock), std::move(supervisors_end));
    }
    lock = {};
    supervisors_end = {};
    result_of(receive_message(ownership_));
}

Lab::Lab(const std::string& name) : folder_{name}, layout_{plan_of(name)} {}

Lab::~Lab() {
    if (ownership_) {
        shutdown(ownership_.get(), SHUT_WR);
        TEMP_FAILURE_RETRY(waitpid(supervisor_, nullptr, 0));
    }
}

void Lab::keep() {
    send_message(ownership_, "keep");
    ownership_ = {};
}

bool Lab::is_up(const std::string& name) {
    return static_cast<bool>(connect_to(Folder{name}));
}

bool Lab::take_down(const std::string& name) {
    const Folder folder{name};
    const bool existed = exists(folder.path());
    while (exists(folder.path())) {
        if (const Descriptor connection = connect_to(folder)) {
            send_message(connection, {{"verb", "down"}});
            if (!receive_message(connection).is_null()) {
                break;
            }
        } else if (const Descriptor lock = folder.claim()) {
            folder.remove();
            break;
        }
        std::this_thread::sleep_for(10ms); // It is on its way up or down.
    }
    return existed;
}

Status Lab::status() const {
    return ask(folder_, {{"verb", "status"}});
}

PeerState Lab::look_at_peer(std::size_t node) const {
    return ask(folder_, {{"verb", "look"}, {"node", node}});
}

void Lab::cut(std::size_t link, Cut cut) const {
    ask(folder_, {{"verb", "cut"}, {"link", link}, {"cut", cut}});
}

void Lab::act(std::size_t node, Action action) const {
    ask(folder_, {{"verb", "act"}, {"node", node}, {"action", action}});
}

void Lab::wait(Duration patience, const std::function<void()>& tick) const {
    const auto start = std::chrono::steady_clock::now();
    // Switches are asked one after another, so one good look may be of a moment that never was.
    std::vector<SwitchState> previous;
    for (;;) {
        const Survey survey{*this};
        for (std::size_t node = 0; node < layout_.switch_count(); ++node) {
            if (const SwitchStatus& daemon = survey.status.switches[node]; !daemon.failure.empty()) {
                throw std::runtime_error{
                    fmt::format("switch {} failed: {}", layout_.name_of(node), daemon.failure)};
            }
        }
        const std::string obstacle = find_obstacle(survey);
        if (obstacle.empty() && survey.switches == previous) {
            return;
        }
        const bool has_just_converged = obstacle.empty() && previous.empty();
        const Duration waited = std::chrono::steady_clock::now() - start;
        if (waited > patience && !has_just_converged) {
            throw std::runtime_error{fmt::format(
                "the lab has not converged in {}: {}; see the logs, or allow a longer --timeout",
                format_duration(patience), obstacle.empty() ? "its tree keeps changing" : obstacle)};
        }
        previous = obstacle.empty() ? survey.switches : std::vector<SwitchState>{};
        // Looks cost the switches time, and a wait that has been long is one for timers of seconds.
        std::this_thread::sleep_for(std::clamp<Duration>(obstacle.empty() ? 0s : waited / 4, 20ms, 300ms));
        tick();
    }
}

std::string Lab::namespace_path(std::size_t node) const {
    return ask(folder_, {{"verb", "namespace"}, {"node", node}});
}

void Lab::enter(std::size_t node) const {
    enter_namespace(namespace_path(node));
}

void Lab::execute_in(std::size_t node, std::vector<std::string> command) const {
    extend_path();
    enter(node);
    mount_own_view(folder_.hosts_file());
    if (node < layout_.switch_count()) {
        setenv("MESHTREE_SOCKET", socket(node).c_str(), 1);
    }
    execute(std::move(command));
}

} // namespace meshtree::lab
