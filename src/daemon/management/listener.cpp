#include "daemon/management/listener.hpp"

#include <cstring>
#include <stdexcept>
#include <thread>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/socket.h>

#include "common/management.hpp"
#include "meshtree/unix_socket.hpp"

namespace meshtree::daemon {
namespace {

constexpr int backlog = 128;

Descriptor unix_socket() {
    return Descriptor{
        checked(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "cannot open a socket")};
}

[[noreturn]] void refuse(const std::filesystem::path& path, std::string_view cause) {
    throw std::runtime_error{
        fmt::format("cannot listen on {}: {}; choose another path with --socket", path.string(), cause)};
}

} // namespace

Listener::Listener(std::filesystem::path path) : path_{std::move(path)}, socket_{unix_socket()} {
    // bind() gives the file the socket's own mode, so there is no moment at which others could connect.
    checked(fchmod(socket_.get(), S_IRUSR | S_IWUSR), "cannot make the socket private");

    // The lock keeps two switches that start together from each removing a dead socket, and so the other's.
    // It is only waited for, and briefly, as any user can hold it and a lab does. A switch that was killed a
    // moment ago gets longer.
    const Descriptor folder{open((path_.parent_path() / ".").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
    for (int tries = 0; tries < 50; ++tries) {
        const bool locked = !folder || flock(folder.get(), LOCK_EX | LOCK_NB) == 0;
        if (try_to_listen(locked || tries >= 2)) {
            return;
        }
        flock(folder.get(), LOCK_UN);
        std::this_thread::sleep_for(std::chrono::milliseconds{20});
    }
    refuse(path_, "it is in use, perhaps by another switch");
}

bool Listener::try_to_listen(bool may_remove) {
    const sockaddr_un address = socket_address(path_);
    const auto* name = reinterpret_cast<const sockaddr*>(&address);
    if (lstat(path_.c_str(), &file_) == 0) {
        if (!S_ISSOCK(file_.st_mode)) {
            refuse(path_, "it exists and is not a socket");
        }
        if (!may_remove || is_bound(path_)) {
            return false;
        }
        if (errno != ECONNREFUSED || unlink(path_.c_str()) < 0) {
            refuse(path_, std::strerror(errno));
        }
    }
    if (bind(socket_.get(), name, sizeof address) < 0 || listen(socket_.get(), backlog) < 0) {
        if (errno == EADDRINUSE) {
            return false;
        }
        refuse(path_, errno == ENOENT ? "its folder does not exist" : std::strerror(errno));
    }
    lstat(path_.c_str(), &file_);
    return true;
}

Listener::~Listener() {
    struct stat now{};
    if (lstat(path_.c_str(), &now) == 0 && now.st_dev == file_.st_dev && now.st_ino == file_.st_ino) {
        unlink(path_.c_str());
    }
}

Descriptor Listener::accept() const {
    return Descriptor{accept4(socket_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)};
}

} // namespace meshtree::daemon
