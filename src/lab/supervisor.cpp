// One request at a time, so two commands never change a lab at once.
#include "lab/supervisor.hpp"

#include <array>
#include <csignal>
#include <fstream>

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>

#include "common/management.hpp"
#include "lab/cables.hpp"
#include "lab/messages.hpp"
#include "lab/process.hpp"
#include "lab/switches.hpp"

namespace meshtree::lab {
namespace {

using nlohmann::json;

/// Whoever reads the starting command's output would otherwise wait for the lab to end.
void leave_the_terminal(Descriptor& lock, Descriptor& owner) {
    setsid();
    prctl(PR_SET_NAME, "meshtree-lab");
    lock = Descriptor{fcntl(lock.get(), F_DUPFD_CLOEXEC, STDERR_FILENO + 1)};
    owner = Descriptor{fcntl(owner.get(), F_DUPFD_CLOEXEC, lock.get() + 1)};
    close_range(0, lock.get() - 1, 0);
    close_range(lock.get() + 1, owner.get() - 1, 0);
    close_range(owner.get() + 1, ~0U, 0);
    const int nothing = open("/dev/null", O_RDWR); // Becomes the standard input.
    dup2(nothing, STDOUT_FILENO);
    dup2(nothing, STDERR_FILENO);
}

Descriptor catch_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int signal : {SIGTERM, SIGINT, SIGHUP}) {
        sigaddset(&signals, signal);
    }
    sigprocmask(SIG_BLOCK, &signals, nullptr);
    std::signal(SIGCHLD, SIG_DFL); // If it is ignored, children vanish without a status.
    return Descriptor{checked(signalfd(-1, &signals, SFD_CLOEXEC), "signalfd")};
}

void prepare_for_children(const Layout& layout, const Folder& folder) {
    if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    extend_path();
    // DPDK would use /var/run/dpdk, which stays behind, and which the root of a user namespace cannot write.
    setenv("RUNTIME_DIRECTORY", folder.path().c_str(), 1);

    std::ofstream names{folder.hosts_file()};
    names << "127.0.0.1 localhost\n::1 localhost\n";
    for (const Host& host : layout.hosts) {
        names << fmt::format("{1} {0}\n{2} {0}\n", host.name, host.ipv4, host.ipv6);
    }
}

Descriptor listen_on(const std::filesystem::path& path) {
    const sockaddr_un address = socket_address(path);
    Descriptor listener{checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket")};
    checked(bind(listener.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), path.string());
    checked(listen(listener.get(), SOMAXCONN), "listen");
    return listener;
}

struct Supervisor {
    json answer(const json& request) {
        const std::string verb = request.at("verb");
        if (verb == "plan") {
            return layout.plan;
        }
        if (verb == "namespace") {
            return namespaces.path(request.at("node"));
        }
        if (verb == "look") {
            return switches->look(request.at("node"));
        }
        if (verb == "cut") {
            cables.set(request.at("link"), request.at("cut"));
        } else if (verb == "act") {
            switches->act(request.at("node"), request.at("action"));
        }
        return Status{switches->status(), cables.cuts()};
    }

    /// Returns the client that asked for the end, if one did.
    Descriptor serve(const Descriptor& listener, const Descriptor& signals, Descriptor& owner) {
        for (;;) {
            std::array<pollfd, 3> events{
                {{signals.get(), POLLIN}, {owner.get(), POLLIN}, {listener.get(), POLLIN}}};
            poll(events.data(), events.size(), -1);
            if (events[0].revents != 0 || (events[1].revents != 0 && receive_message(owner) != "keep")) {
                return {};
            }
            if (events[1].revents != 0) {
                owner = {};
            }
            if (events[2].revents == 0) {
                continue;
            }
            Descriptor client{accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC)};
            const timeval patience{.tv_sec = 5};
            setsockopt(client.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
            try {
                const json request = receive_message(client);
                if (request.at("verb") == "down") {
                    return client;
                }
                send_message(client, {{"result", answer(request)}});
            } catch (const std::exception& error) {
                send_message(client, {{"error", error.what()}});
            }
        }
    }

    const Layout& layout;
    const Folder& folder;
    const Namespaces& namespaces;
    Cables cables{layout, namespaces};
    std::unique_ptr<Switches> switches = start_switches({layout, folder, namespaces});
};

pid_t peer_of(const Descriptor& connection) {
    ucred peer{};
    socklen_t size = sizeof peer;
    getsockopt(connection.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size);
    return peer.pid;
}

} // namespace

void run_supervisor(const Layout& layout, Descriptor lock, Descriptor owner) {
    Descriptor last_client;
    try {
        leave_the_terminal(lock, owner);
        const Folder folder{layout.plan.name};
        try {
            const Descriptor signals = catch_signals();
            prepare_for_children(layout, folder);
            const Descriptor listener = listen_on(folder.supervisor_socket());
            const Namespaces namespaces{layout.node_count()};
            {
                Supervisor supervisor{layout, folder, namespaces};
                send_message(owner, {{"result", true}});
                last_client = supervisor.serve(listener, signals, owner);
            }
            namespaces.evict(peer_of(last_client ? last_client : owner));
        } catch (...) {
            folder.remove();
            throw;
        }
        folder.remove();
    } catch (const std::exception& error) {
        send_message(owner, {{"error", error.what()}});
    }
    send_message(last_client, {{"result", true}});
    _exit(0);
}

} // namespace meshtree::lab
