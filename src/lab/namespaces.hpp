// A lab's network namespaces. They have no names, unlike those of `ip netns`: only this process's descriptors
// hold them, so the kernel removes them and their interfaces even if the process is killed.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include <sys/types.h>

#include "meshtree/descriptor.hpp"

namespace meshtree::lab {

class Namespaces {
public:
    /// Makes one for each node, and moves this process into one more, for the cables. Without the privilege,
    /// it first becomes root in a user namespace.
    explicit Namespaces(std::size_t nodes);

    /// By which this user's processes can open the node's namespace. The cables' follows the last node's.
    std::string path(std::size_t node) const;

    /// Kills whatever still runs in the nodes, but for one process.
    void evict(pid_t spared) const;

private:
    std::vector<Descriptor> nodes_;
};

/// Moves the calling thread to the network namespace at `path`, and first to the user namespace that owns it
/// if that is another. The latter is for good, and needs a process with one thread.
void enter_namespace(const std::string& path);

/// Gives this process a /sys that shows its own interfaces and, if not empty, another /etc/hosts. Both are
/// conveniences, and are left out where mounting is forbidden.
void mount_own_view(const std::filesystem::path& hosts_file);

} // namespace meshtree::lab
