// ABridges on a fabric, with what they say and send kept for a test to look at.
#pragma once

#include <nlohmann/json.hpp>

#include "protocols/amstp/campus/fabric.hpp"
#include "topology/load.hpp"

namespace meshtree::amstp {

struct TestCore : sim::Fabric {
    using Configure = std::function<void(std::size_t, BridgeConfig&)>;

    TestCore(const std::string& topology, std::size_t access_ports, Configure configure)
        : Fabric{topology::wire(topology::load(topology), access_ports), std::move(configure)} {
        on_notice = [this](std::size_t /*node*/, const Notice& notice) {
            warnings += notice.level == Notice::Level::warning ? notice.text + "\n" : "";
        };
    }

    /// A switch's first access port, or a later one.
    End access(std::size_t node, std::size_t nth = 0) const {
        return wiring().hosts[node * (wiring().hosts.size() / wiring().switches.size()) + nth];
    }
    nlohmann::json state(std::size_t node) const { return protocol(node).describe(); }
    std::uint64_t counter(std::size_t node, const char* name) const {
        return state(node)["counters"].at(name);
    }

    std::string warnings;
};

} // namespace meshtree::amstp
