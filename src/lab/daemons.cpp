// A switch's state is only ever what waitpid() has said, so it is right even when others send the signals.
#include "lab/daemons.hpp"

#include <algorithm>
#include <csignal>
#include <cstring>
#include <fstream>
#include <stdexcept>
#include <thread>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/wait.h>

#include "lab/process.hpp"

namespace meshtree::lab {
namespace {

using State = SwitchStatus::State;

std::string last_line(const std::filesystem::path& log) {
    std::ifstream file{log};
    std::string last = "its log is empty";
    for (std::string line; std::getline(file, line);) {
        if (!line.empty()) {
            last = line;
        }
    }
    return last;
}

std::string failure(int status, const std::filesystem::path& log) {
    if (WIFEXITED(status) && WEXITSTATUS(status) != 0) {
        return last_line(log);
    }
    return fmt::format("{}; its last words: {}", WIFEXITED(status) ? "Stopped" : strsignal(WTERMSIG(status)),
                       last_line(log));
}

std::vector<std::string> meshtreed_command(const Site& site, std::size_t node) {
    const auto& wired = site.layout.wiring.switches[node];
    std::vector<std::string> words{program_folder() / "meshtreed", "--name=" + site.layout.name_of(node),
                                   "--socket=" + site.folder.socket(node).string(),
                                   fmt::format("--protocol={}", site.layout.protocol(node))};
    const std::vector<std::string> flags = site.layout.daemon_flags(node);
    const auto is_priority = [](const std::string& flag) { return flag.starts_with("--priority"); };
    if (wired.priority != usual_priority && std::ranges::none_of(flags, is_priority)) {
        words.push_back(fmt::format("--priority={}", wired.priority));
    }
    for (const PortId port : PortSet::first(wired.ports.size())) {
        words.push_back("--port=" + interface_name(port));
    }
    words.insert(words.end(), flags.begin(), flags.end());
    return words;
}

} // namespace

std::unique_ptr<Switches> start_meshtree(const Site& site, const Nodes& nodes) {
    return std::make_unique<Daemons>(site, nodes,
                                     [site](std::size_t node) { return meshtreed_command(site, node); });
}

Daemons::Daemons(const Site& site, const Nodes& nodes, Command command)
    : site_{site}, command_{std::move(command)}, status_(site.layout.switch_count()) {
    for (const std::size_t node : nodes) {
        start(node, O_TRUNC);
    }
}

Daemons::~Daemons() {
    const auto signal_all = [&](int signal) {
        for (const SwitchStatus& daemon : status_) {
            if (daemon.pid != 0) {
                kill(daemon.pid, signal);
            }
        }
    };
    signal_all(SIGTERM);
    signal_all(SIGCONT);
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds{5};
    const auto alive = [](const SwitchStatus& daemon) { return daemon.pid != 0; };
    while (std::ranges::any_of(status(), alive)) {
        if (std::chrono::steady_clock::now() > deadline) {
            signal_all(SIGKILL);
        }
        std::this_thread::sleep_for(std::chrono::milliseconds{5});
    }
}

void Daemons::start(std::size_t node, int log_mode) {
    const auto path = site_.folder.log(node, site_.layout.plan.log_folder);
    const Descriptor log{
        checked(open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | log_mode, 0644),
                "cannot write " + path.string())};
    status_[node] = {State::running,
                     spawn(command_(node), site_.namespaces.path(node), STDIN_FILENO, log.get())};
}

void Daemons::update(std::size_t node, int wait_options) {
    SwitchStatus& daemon = status_[node];
    int status = 0;
    if (daemon.pid == 0 || waitpid(daemon.pid, &status, wait_options) <= 0) {
        return;
    }
    if (WIFSTOPPED(status) || WIFCONTINUED(status)) {
        daemon.state = WIFSTOPPED(status) ? State::frozen : State::running;
    } else {
        daemon = {State::failed, 0, failure(status, site_.folder.log(node, site_.layout.plan.log_folder))};
    }
}

const std::vector<SwitchStatus>& Daemons::status() {
    for (std::size_t node = 0; node < status_.size(); ++node) {
        update(node, WNOHANG | WUNTRACED | WCONTINUED);
    }
    return status_;
}

void Daemons::act(std::size_t node, Action action) {
    const SwitchStatus daemon = status().at(node);
    if (action == Action::kill || action == Action::restart) {
        if (daemon.pid != 0) {
            kill(daemon.pid, SIGKILL);
            waitpid(daemon.pid, nullptr, 0);
        }
        status_[node] = {};
        if (action == Action::restart) {
            start(node, 0);
        }
    } else if (daemon.pid == 0) {
        throw std::runtime_error{fmt::format("switch {} is not running; start it with 'meshtree lab restart'",
                                             site_.layout.name_of(node))};
    } else if ((action == Action::freeze) != (daemon.state == State::frozen)) {
        kill(daemon.pid, action == Action::freeze ? SIGSTOP : SIGCONT);
        update(node, WUNTRACED | WCONTINUED);
    }
}

} // namespace meshtree::lab
