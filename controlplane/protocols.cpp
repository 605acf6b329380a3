#include "protocols.hpp"

#include <stdexcept>

#include "amstp/bridge.hpp"
#include "fastpath/bridge.hpp"
#include "mtp/bridge.hpp"
#include "rstp/bridge.hpp"

namespace meshtree {
namespace {

void check(const BridgeConfig& config) {
    using namespace std::chrono_literals;
    if (config.ports.size() > max_ports) {
        throw std::invalid_argument{fmt::format("switch '{}' has {} ports; the most a switch can have is {}",
                                                config.name, config.ports.size(), max_ports)};
    }
    if (config.mac == Mac{} || config.mac.is_group()) {
        throw std::invalid_argument{
            fmt::format("{} cannot be a switch's address; choose a unicast one", to_string(config.mac))};
    }
    if (config.max_vids < 1 || config.max_vids > BridgeConfig::vid_limit) {
        throw std::invalid_argument{fmt::format("a switch cannot hold {} VIDs; choose from 1 to {}",
                                                config.max_vids, BridgeConfig::vid_limit)};
    }
    if (config.hello_interval < 100us || config.hello_interval > 60s) {
        throw std::invalid_argument{"the hello interval is out of range; choose from 100us to 60s"};
    }
    if (config.amstp.registration_time < 100ms || config.amstp.registration_time > 24h) {
        throw std::invalid_argument{"the registration time is out of range; choose from 100ms to 86400s"};
    }
    if (config.amstp.max_hops == 0) {
        throw std::invalid_argument{"an instance of no hops reaches nobody; choose from 1 to 255"};
    }
    rstp::check(config.spanning_tree);
    for (const PortConfig& port : config.ports) {
        if (port.path_cost > rstp::max_port_path_cost || port.priority % 16 != 0) {
            throw std::invalid_argument{fmt::format(
                "a port cannot have the path cost {} and the priority {}; choose a cost of at most {}, "
                "and a multiple of 16",
                port.path_cost, port.priority, rstp::max_port_path_cost)};
        }
    }
}

} // namespace

std::unique_ptr<Protocol> make_protocol(std::string_view name, const BridgeConfig& config) {
    check(config);
    if (name == "mtp") {
        return std::make_unique<mtp::Bridge>(config);
    }
    if (name == "rstp") {
        return std::make_unique<rstp::Bridge>(config);
    }
    if (name == "amstp") {
        return std::make_unique<amstp::Bridge>(config);
    }
    if (name == "fastpath") {
        return std::make_unique<fastpath::Bridge>(config);
    }
    throw std::invalid_argument{
        fmt::format("protocol '{}' is unknown; use mtp, rstp, amstp or fastpath", name)};
}

} // namespace meshtree
