// Brings a running switch from its options to others. All that can fail comes first, and the control core
// then changes over in one short step, so a change is made whole or not at all.
#pragma once

#include "daemon/config/options.hpp"
#include "daemon/core/control_core.hpp"
#include "daemon/management/command_thread.hpp"

namespace meshtree::daemon {

class Changes {
public:
    /// Before the control core runs. Takes down the ports that are to start disabled.
    Changes(Options& options, dataplane::Dataplane& dataplane, ControlCore& core, SideThread& side, Log& log);
    Changes(const Changes&) = delete;
    Changes& operator=(const Changes&) = delete;
    /// After it has. Sees a change that is under way through, and brings disabled ports up again.
    ~Changes();

    /// `edit` is called on the side thread, with a copy of the options.
    Answer make(std::function<void(Options&)> edit);
    Answer reload();
    /// Within a lull of that length, unless it is zero.
    Answer set_draining(bool draining, Duration lull);

private:
    using Handles = std::vector<dataplane::PortHandle>;

    std::string carry_out(Options fresh, std::vector<std::string> warnings = {});
    Handles open_ports(Options& fresh);
    Handles change_over(Options& fresh, Handles added);
    /// Returns those that cannot.
    PortSet set_carriers(PortSet ports, bool on);

    Options& options_; ///< Only steps of the side thread write it, so that thread may read it.
    Options filed_;    ///< What the flags and files last gave.
    dataplane::Dataplane& dataplane_;
    ControlCore& core_;
    SideThread& side_;
    Log& log_;
};

} // namespace meshtree::daemon
