// The arguments of a vhost-user port. They are those of DPDK's net_vhost driver, and the socket's owner and
// mode.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <sys/types.h>

namespace meshtree::dataplane {

/// A guest with more pairs of queues is served on these alone.
inline constexpr unsigned most_guest_queues = 64;

struct VhostSettings {
    /// `arguments` has its leading comma. Throws one line for the user.
    static VhostSettings parse(const std::string& name, const std::string& arguments);

    std::string path;
    bool client = false;
    bool tso = true;
    bool iommu = false;
    bool postcopy = false;
    std::optional<uid_t> owner;
    std::optional<gid_t> group;
    std::optional<mode_t> mode;
};

} // namespace meshtree::dataplane
