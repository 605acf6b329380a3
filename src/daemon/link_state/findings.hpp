// What is wrong with the mesh's cables and settings, for `meshtree doctor`, the log and the metrics.
#pragma once

#include <array>

#include "daemon/link_state/mesh_view.hpp"

namespace meshtree::daemon {

inline constexpr auto finding_kinds = std::to_array<std::string_view>(
    {"cabling", "guard", "key_mismatch", "link_down", "loop", "mtu_mismatch", "no_redundancy", "one_way",
     "protocol_mismatch", "table_full", "timer_mismatch", "unsaved", "vlan_mismatch"});

struct Finding {
    std::string_view kind;
    std::string cause; ///< The same for as long as the fault lasts.
    std::string cure;
    bool may_pass = true; ///< A mesh that is starting or changing may show it for a moment.
};

std::vector<Finding> diagnose(const MeshView& view);

} // namespace meshtree::daemon
