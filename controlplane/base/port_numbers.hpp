// Ports in JSON, by the numbers that people know them by.
#pragma once

#include <optional>

#include <nlohmann/json.hpp>

#include "meshtree/port.hpp"

namespace meshtree {

inline nlohmann::json numbers(PortSet ports) {
    nlohmann::json list = nlohmann::json::array();
    for (const PortId port : ports) {
        list.push_back(port_number(port));
    }
    return list;
}

inline nlohmann::json number(std::optional<PortId> port) {
    return port ? nlohmann::json(port_number(*port)) : nlohmann::json();
}

} // namespace meshtree
