// The kernel's bridge: with its own STP, or without, as an unmanaged switch or a hub. There is no process: to
// kill one is to take the bridge down, which leaves its links their carrier, and nothing can freeze one.
#include <sstream>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "lab/cables.hpp"
#include "lab/process.hpp"
#include "lab/switches.hpp"

namespace meshtree::lab {
namespace {

using State = SwitchStatus::State;

std::string settings(const Kind& kind, std::uint16_t priority) {
    if (kind.make == Make::unmanaged) {
        return kind.is_hub ? "ageing_time 0" : ""; // Without STP, a bridge passes BPDUs.
    }
    return fmt::format("stp_state 1 priority {} {}", priority,
                       kind.short_timers ? "hello_time 100 max_age 600 forward_delay 400" : "");
}

std::string rules_to_drop_bpdus(PortSet ports) {
    std::string rules = "add table netdev bpdus\n";
    for (const PortId port : ports) {
        rules +=
            fmt::format("add chain netdev bpdus {0} {{ type filter hook ingress device {0} priority 0; }}\n"
                        "add rule netdev bpdus {0} ether daddr 01:80:c2:00:00:00 drop\n",
                        interface_name(port));
    }
    return rules;
}

/// `ip` writes "8000.2:0:1:0:1:1".
std::string mac_in(const std::string& bridge_id) {
    std::istringstream octets{bridge_id.substr(bridge_id.find('.') + 1)};
    std::uint64_t number = 0;
    for (std::string octet; std::getline(octets, octet, ':');) {
        number = number << 8 | std::stoul(octet, nullptr, 16);
    }
    return to_string(Mac{number});
}

class LinuxBridges final : public Switches {
public:
    LinuxBridges(const Site& site, const Nodes& nodes)
        : site_{site}, status_(site.layout.switch_count(), {State::running}) {
        for (const std::size_t node : nodes) {
            const auto& wired = site.layout.wiring.switches[node];
            const PortSet ports = PortSet::first(wired.ports.size());
            if (site.layout.kind(node).drops_bpdus) {
                run_batch("nft", rules_to_drop_bpdus(ports), site.namespaces.path(node));
            }
            std::string script = fmt::format("link add br0 address {} type bridge mcast_snooping 0 {}\n",
                                             to_string(port_mac({node, port_at(0)})),
                                             settings(site.layout.kind(node), wired.priority));
            for (const PortId port : ports) {
                script += fmt::format("link set {} master br0\n", interface_name(port));
            }
            run_batch("ip", script + bring_up("br0"), site.namespaces.path(node));
        }
    }

    void act(std::size_t node, Action action) override {
        if (action == Action::freeze || action == Action::thaw) {
            throw std::runtime_error{"a Linux bridge has no process to freeze; kill it instead"};
        }
        const bool again = action == Action::restart;
        run_batch("ip", fmt::format("link set br0 down\n{}", again ? "link set br0 up\n" : ""),
                  site_.namespaces.path(node));
        status_.at(node).state = again ? State::running : State::killed;
    }

    const std::vector<SwitchStatus>& status() override { return status_; }

    PeerState look(std::size_t node) override {
        PeerState peer;
        std::vector<std::string> roots{to_string(port_mac({node, port_at(0)}))}; // By root port.
        // They are listed by ifindex, and so in the order of the ports.
        for (const auto& link : nlohmann::json::parse(
                 run_tool({"ip", "-json", "-details", "link", "show"}, site_.namespaces.path(node)))) {
            if (link.at("ifname") == "br0") {
                peer.root_port = link.at("linkinfo").at("info_data").at("root_port");
            } else if (link.contains("master")) {
                const auto& port = link.at("linkinfo").at("info_slave_data");
                peer.ports.push_back(port.at("state"));
                roots.push_back(mac_in(port.at("root_id")));
            }
        }
        if (site_.layout.kind(node).make != Make::unmanaged) {
            peer.root_mac = roots.at(peer.root_port);
        }
        return peer;
    }

private:
    Site site_;
    std::vector<SwitchStatus> status_;
};

} // namespace

std::unique_ptr<Switches> start_linux_bridges(const Site& site, const Nodes& nodes) {
    return std::make_unique<LinuxBridges>(site, nodes);
}

} // namespace meshtree::lab
