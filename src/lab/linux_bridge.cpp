// The kernel's bridge with its own STP. There is no process: to kill one is to take the bridge down, which
// leaves its links their carrier, and nothing can freeze one.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "lab/process.hpp"
#include "lab/switches.hpp"

namespace meshtree::lab {
namespace {

using State = SwitchStatus::State;

/// The shortest that 802.1D allows, in hundredths of a second.
constexpr std::string_view fastest_timers = "hello_time 100 max_age 600 forward_delay 400";

class LinuxBridges final : public Switches {
public:
    explicit LinuxBridges(const Site& site)
        : site_{site}, status_(site.layout.switch_count(), {State::running}) {
        for (std::size_t node = 0; node < status_.size(); ++node) {
            const auto& wired = site.layout.wiring.switches[node];
            std::string script = fmt::format(
                "link add br0 address {} type bridge stp_state 1 mcast_snooping 0 priority {} {}\n",
                to_string(port_mac({node, port_at(0)})), wired.priority,
                site.layout.plan.protocol == "linux-stp-fast" ? fastest_timers : "");
            for (const PortId port : PortSet::first(wired.ports.size())) {
                script += fmt::format("link set {} master br0\n", interface_name(port));
            }
            run_batch("ip", script + "link set br0 up\n", site.namespaces.path(node));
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
        // They are listed by ifindex, and so in the order of the ports.
        for (const auto& link : nlohmann::json::parse(
                 run_tool({"ip", "-json", "-details", "link", "show"}, site_.namespaces.path(node)))) {
            if (link.at("ifname") == "br0") {
                peer.is_root = link.at("linkinfo").at("info_data").at("root_port") == 0;
            } else if (link.contains("master")) {
                peer.ports.push_back(link.at("linkinfo").at("info_slave_data").at("state"));
            }
        }
        return peer;
    }

private:
    Site site_;
    std::vector<SwitchStatus> status_;
};

} // namespace

std::unique_ptr<Switches> start_linux_bridges(const Site& site) {
    return std::make_unique<LinuxBridges>(site);
}

} // namespace meshtree::lab
