// Tells a Unix socket that is in use from the file that a killed process has left.
#pragma once

#include <string>

#include <sys/socket.h>
#include <sys/un.h>

#include "meshtree/descriptor.hpp"

namespace meshtree {

/// If not, errno is ECONNREFUSED for a dead socket, and otherwise says why there is no telling.
inline bool is_bound(const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    // A stream socket refuses this one for its type, even before it listens, and its owner sees nothing.
    const Descriptor probe{checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "cannot open a socket")};
    return connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 ||
           errno == EPROTOTYPE;
}

} // namespace meshtree
