// One look at every switch of a lab.
#pragma once

#include <vector>

#include <nlohmann/json_fwd.hpp>

#include "lab/lab.hpp"

namespace meshtree::lab {

struct Survey {
    explicit Survey(const Lab& lab);

    const PortState& port(topology::End end) const { return switches[end.node].ports[index(end.port)]; }

    const Layout& layout;
    Status status;
    std::vector<SwitchState> switches; ///< Each has all its ports, even if it gave no answer.
};

/// What `meshtree show` prints. Null if the switch gives no answer in a short time.
nlohmann::json ask_switch(const Lab& lab, std::size_t node, std::string_view subject);

} // namespace meshtree::lab
