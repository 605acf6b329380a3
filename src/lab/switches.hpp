// A lab's switches, as its supervisor runs them. Besides meshtreed they may be Open vSwitch or the Linux
// bridge, so that other protocols are measured on the same cables, with the same faults, and can be mixed
// with ours.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "lab/folder.hpp"
#include "lab/namespaces.hpp"
#include "lab/plan.hpp"
#include "lab/switch_state.hpp"

namespace meshtree::lab {

/// Where the switches stand. It outlives them.
struct Site {
    const Layout& layout;
    const Folder& folder;
    const Namespaces& namespaces;
};

class Switches {
public:
    virtual ~Switches() = default;

    /// Has taken effect when it returns, except that a new daemon is still starting.
    virtual void act(std::size_t node, Action action) = 0;
    /// By node. Only those of its own switches mean anything.
    virtual const std::vector<SwitchStatus>& status() = 0;
    /// For a peer. meshtreed is asked on its own socket.
    virtual PeerState look(std::size_t /*node*/) { return {}; }
};

using Nodes = std::vector<std::size_t>;

// These do not wait for the switches that they start.
std::unique_ptr<Switches> start_switches(const Site& site);
std::unique_ptr<Switches> start_meshtree(const Site& site, const Nodes& nodes);
std::unique_ptr<Switches> start_open_vswitch(const Site& site, const Nodes& nodes);
std::unique_ptr<Switches> start_linux_bridges(const Site& site, const Nodes& nodes);

} // namespace meshtree::lab
