// What a lab is to be, and the names and addresses that follow from that. They are all predictable, so that
// a capture or a log reads the same from one run to the next.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "lab/kind.hpp"
#include "meshtree/mac.hpp"
#include "topology/wiring.hpp"

namespace meshtree::lab {

inline constexpr std::size_t max_switches = 256;
/// Of all switches but the root and the next. meshtreed is left to its own default then.
inline constexpr std::uint16_t usual_priority = 32768;

struct Plan {
    /// A switch that differs from the rest.
    struct Switch {
        std::size_t node = 0;
        std::string protocol;
        std::vector<std::string> daemon_flags; ///< They follow those for all.
    };

    std::string name = "default";
    topology::Topology topology;
    std::size_t hosts_per_switch = 1;
    std::string protocol{kinds().front().name};
    std::vector<std::string> daemon_flags;
    std::vector<Switch> exceptions;
    std::string root;       ///< If empty, the first switch that can be.
    std::string log_folder; ///< Where logs outlive the lab. If empty, they go with it.
};

/// What is wrong with a link. "a" and "b" are its ends in the topology.
enum class Cut : std::uint8_t { none, carrier, silent, a_to_b, b_to_a };

/// What can be done to a switch. Its links keep their carrier throughout.
enum class Action : std::uint8_t { kill, freeze, thaw, restart };

struct SwitchStatus {
    enum class State : std::uint8_t { running, frozen, killed, failed };

    State state = State::killed;
    int pid = 0;
    std::string failure; ///< Why a daemon that nobody killed has ended.
};

struct Status {
    std::vector<SwitchStatus> switches;
    std::vector<Cut> links;
};

struct Host {
    static constexpr const char* interface = "eth0";

    std::string name;
    topology::End at;
    Mac mac;
    std::string ipv4; ///< In 10.0.0.0/16.
    std::string ipv6; ///< In fd00::/64.
};

/// The switches and then the hosts are the nodes, each with a network namespace of its own.
struct Layout {
    /// Throws if the plan is too large, or makes no sense.
    explicit Layout(Plan wanted);

    std::size_t switch_count() const { return wiring.switches.size(); }
    std::size_t node_count() const { return switch_count() + hosts.size(); }
    const std::string& name_of(std::size_t node) const;
    const Kind& kind(std::size_t node) const { return *switch_kinds.at(node); }
    std::string_view protocol(std::size_t node) const { return kind(node).name; }
    std::vector<std::string> daemon_flags(std::size_t node) const;

    /// These throw, and list the choices, if there is no such name.
    std::size_t find_node(std::string_view name) const;
    std::size_t find_switch(std::string_view name) const;

    Plan plan;
    topology::Wiring wiring;
    std::vector<const Kind*> switch_kinds;
    std::vector<Host> hosts;
};

std::string interface_name(PortId port);

/// Rises with the switch's index, so that elections among equal priorities follow the topology's order.
Mac port_mac(topology::End end);

} // namespace meshtree::lab
