#include "daemon/core/service_manager.hpp"

#include <cstddef>
#include <cstdlib>
#include <cstring>

#include <sys/socket.h>

#include "common/management.hpp"

namespace meshtree::daemon {

ServiceManager::ServiceManager() {
    const char* const path = std::getenv("NOTIFY_SOCKET");
    if (path == nullptr || *path == '\0') {
        return;
    }
    sockaddr_un address = socket_address(path);
    address.sun_path[0] = *path == '@' ? '\0' : *path; // An abstract address.
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + std::strlen(path));
    socket_ = Descriptor{checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), "socket")};
    checked(connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), size),
            "cannot reach the service manager at NOTIFY_SOCKET");
}

void ServiceManager::notify(std::string_view state) const {
    if (socket_) {
        send(socket_.get(), state.data(), state.size(), MSG_NOSIGNAL);
    }
}

} // namespace meshtree::daemon
