#include "protocols/module.hpp"

#include <algorithm>
#include <stdexcept>

#include "stp/entity.hpp"

namespace meshtree::protocols {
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
    if (config.hello_interval < 100us || config.hello_interval > 60s) {
        throw std::invalid_argument{"the hello interval is out of range; choose from 100us to 60s"};
    }
    if (const Duration fast = config.fast_hello_interval;
        fast != 0s && (fast < 100us || fast > 50ms || fast > config.hello_interval / 2)) {
        throw std::invalid_argument{"--fast-hello-interval is out of range; choose from 100us to half of "
                                    "--hello-interval and at most 50ms, or 0s for none"};
    }
    stp::check(config.spanning_tree);
    for (const PortConfig& port : config.ports) {
        if (port.path_cost > stp::max_port_path_cost || port.priority % 16 != 0) {
            throw std::invalid_argument{fmt::format(
                "a port cannot have the path cost {} and the priority {}; choose a cost of at most {}, "
                "and a multiple of 16",
                port.path_cost, port.priority, stp::max_port_path_cost)};
        }
    }
}

} // namespace

const Module* try_find(std::string_view name) {
    const auto found = std::ranges::find(modules(), name, &Module::name);
    return found != modules().end() ? &*found : nullptr;
}

const Module& find(std::string_view name) {
    if (const Module* module = try_find(name)) {
        return *module;
    }
    throw std::invalid_argument{fmt::format("protocol '{}' is unknown; use {}", name, names())};
}

std::string names() {
    std::string text;
    for (const Module& module : modules()) {
        const char* separator = &module == &modules().back() ? " or " : ", ";
        text.append(text.empty() ? "" : separator).append(module.name);
    }
    return text;
}

std::unique_ptr<Protocol> make_protocol(std::string_view name, const BridgeConfig& config) {
    check(config);
    return find(name).make(config);
}

} // namespace meshtree::protocols
