// Open vSwitch with RSTP. Each switch has a database and a run directory of its own, so a
// service on the same machine is not touched. The datapath is the one in user space, which needs no module.
#include <csignal>
#include <sstream>

#include <fmt/core.h>
#include <sys/wait.h>

#include "lab/daemons.hpp"
#include "lab/process.hpp"

namespace meshtree::lab {
namespace {

using Words = std::vector<std::string>;

std::string home(const Site& site, std::size_t node) {
    return site.folder.path() / fmt::format("ovs{}", node + 1);
}

/// The words hold no spaces of their own; '@' stands for the switch's directory, which may.
Words command(const Site& site, std::size_t node, const std::string& line) {
    std::istringstream text{"env OVS_RUNDIR=@ OVS_DBDIR=@ OVS_LOGDIR=@ OVS_SYSCONFDIR=@ " + line};
    Words words;
    for (std::string word; text >> word; words.push_back(word)) {
        if (const std::size_t at = word.find('@'); at != std::string::npos) {
            word.replace(at, 1, home(site, node));
        }
    }
    return words;
}

std::string configuration(const Layout& layout, std::size_t node) {
    const auto& wired = layout.wiring.switches[node];
    std::string line =
        fmt::format("init -- add-br br0 -- set bridge br0 datapath_type=netdev rstp_enable=true "
                    "other_config:rstp-priority={} other_config:rstp-address={}",
                    wired.priority, to_string(port_mac({node, port_at(0)})));
    if (layout.kind(node).short_timers) {
        line += " other_config:rstp-max-age=6 other_config:rstp-forward-delay=4"; // Its hello time is fixed.
    }
    for (const PortId port : PortSet::first(wired.ports.size())) {
        line += fmt::format(" -- add-port br0 {0} -- set port {0} other_config:rstp-port-num={1} "
                            "other_config:rstp-port-admin-edge={2}",
                            interface_name(port), port_number(port), !wired.ports[index(port)].peer);
    }
    // A cached drop can outlive a topology change for as long as frames hit it. Among other makes, that
    // would pass for a fault of theirs.
    return line + (layout.plan.exceptions.empty() ? "" : " -- set Open_vSwitch . other_config:flow-limit=0");
}

class Database {
public:
    Database(const Site& site, std::size_t node) {
        std::filesystem::create_directory(home(site, node));
        try {
            run_tool(command(site, node, "ovsdb-tool create @/conf.db"));
        } catch (const std::runtime_error& error) {
            throw std::runtime_error{
                fmt::format("cannot set up Open vSwitch ({}); install openvswitch-switch", error.what())};
        }
        server_ = spawn(command(site, node, "ovsdb-server @/conf.db --remote=punix:@/db.sock -vsyslog:off"),
                        site.namespaces.path(node), STDIN_FILENO, STDOUT_FILENO);
    }
    Database(Database&& other) noexcept : server_{std::exchange(other.server_, 0)} {}
    ~Database() {
        if (server_ != 0) {
            kill(server_, SIGKILL);
            waitpid(server_, nullptr, 0);
        }
    }

private:
    pid_t server_ = 0;
};

std::vector<Database> start_databases(const Site& site, const Nodes& nodes) {
    std::vector<Database> databases;
    databases.reserve(nodes.size());
    for (const std::size_t node : nodes) {
        databases.emplace_back(site, node);
    }
    for (const std::size_t node : nodes) {
        run_tool(command(site, node,
                         "ovs-vsctl --retry --timeout=30 --no-wait -vsyslog:off " +
                             configuration(site.layout, node)));
    }
    return databases;
}

class OpenVswitch final : public Switches {
public:
    OpenVswitch(const Site& site, const Nodes& nodes)
        : site_{site}, databases_{start_databases(site, nodes)},
          daemons_{site, nodes, [site](std::size_t node) {
                       return command(site, node, "ovs-vswitchd --unixctl=@/switch.ctl -vsyslog:off");
                   }} {}

    void act(std::size_t node, Action action) override { daemons_.act(node, action); }
    const std::vector<SwitchStatus>& status() override { return daemons_.status(); }

    PeerState look(std::size_t node) override {
        const std::string text =
            run_tool(command(site_, node, "ovs-appctl -T 2 -t @/switch.ctl rstp/show br0"));
        PeerState peer;
        constexpr std::string_view label = "stp-system-id"; // The root's comes first.
        if (const std::size_t at = text.find(label); at != std::string::npos) {
            std::istringstream{text.substr(at + label.size())} >> peer.root_mac;
        }
        for (const PortId port : PortSet::first(site_.layout.wiring.switches[node].ports.size())) {
            std::istringstream row{
                text.substr(std::min(text.find(' ' + interface_name(port) + ' '), text.size()))};
            std::string name;
            std::string role;
            std::string state;
            row >> name >> role >> state;
            peer.root_port = role == "Root" ? port_number(port) : peer.root_port;
            peer.ports.emplace_back(state == "Forwarding"                     ? "forwarding"
                                    : role == "Alternate" || role == "Backup" ? "blocking"
                                    : role == "Disabled" || role.empty()      ? "disabled"
                                                                              : "learning");
        }
        return peer;
    }

private:
    Site site_;
    std::vector<Database> databases_;
    Daemons daemons_;
};

} // namespace

std::unique_ptr<Switches> start_open_vswitch(const Site& site, const Nodes& nodes) {
    return std::make_unique<OpenVswitch>(site, nodes);
}

} // namespace meshtree::lab
