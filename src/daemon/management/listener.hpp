// The management socket's place in the file system: only its owner can ever open it, a switch that runs keeps
// it, one that was killed does not, and nothing but a dead socket is ever removed to make room.
#pragma once

#include <filesystem>

#include <sys/stat.h>

#include "meshtree/descriptor.hpp"

namespace meshtree::daemon {

class Listener {
public:
    /// Throws one line for the user.
    explicit Listener(std::filesystem::path path);
    /// Removes the socket, unless something else has taken its place.
    ~Listener();

    int descriptor() const { return socket_.get(); }

    /// A connection that does not block, or an empty descriptor.
    Descriptor accept() const;

private:
    bool try_to_listen(bool may_remove);

    std::filesystem::path path_;
    Descriptor socket_;
    struct stat file_{};
};

} // namespace meshtree::daemon
