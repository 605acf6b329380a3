// A lab's switches, as its keeper runs them. Besides meshtreed they may be Open vSwitch or the Linux bridge,
// so that other protocols are measured on the same cables, with the same faults.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "lab/folder.hpp"
#include "lab/namespaces.hpp"
#include "lab/plan.hpp"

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
    virtual const std::vector<SwitchStatus>& status() = 0;
    /// For a peer. meshtreed is asked on its own socket.
    virtual PeerState look(std::size_t /*node*/) { return {}; }
};

// Each starts all the switches, and does not wait for them.
std::unique_ptr<Switches> start_meshtree(const Site& site);
std::unique_ptr<Switches> start_open_vswitch(const Site& site);
std::unique_ptr<Switches> start_linux_bridges(const Site& site);

} // namespace meshtree::lab
