// Brings a running switch from its options to others. All that can fail comes first, and the control core
// then changes over in one short step, so a change is made whole or not at all.
#pragma once

#include "daemon/config/options.hpp"
#include "daemon/core/control_core.hpp"
#include "daemon/management/command_thread.hpp"

namespace meshtree::daemon {

class Reconfigurator {
public:
    /// Before the control core runs. Takes down the ports that are to start disabled.
    Reconfigurator(Options& options, dataplane::Dataplane& dataplane, ControlCore& core,
                   CommandThread& command_thread, Log& log);
    Reconfigurator(const Reconfigurator&) = delete;
    Reconfigurator& operator=(const Reconfigurator&) = delete;
    /// After it has. Sees a change that is under way through, and brings disabled ports up again.
    ~Reconfigurator();

    /// `edit` is called on the command thread, with a copy of the options.
    Response make(std::function<void(Options&)> edit);
    Response reload();
    /// Within a hold of that length, unless it is zero.
    Response set_draining(bool draining, Duration hold);

private:
    using Handles = std::vector<dataplane::PortHandle>;

    std::string carry_out(Options fresh, std::vector<std::string> warnings = {});
    Handles open_ports(Options& fresh);
    Handles change_over(Options& fresh, Handles added);
    /// Returns those that cannot.
    PortSet set_carriers(PortSet ports, bool on);

    Options& options_; ///< Only steps of the command thread write it, so that thread may read it.
    Options filed_;    ///< What the flags and files last gave.
    dataplane::Dataplane& dataplane_;
    ControlCore& core_;
    CommandThread& command_thread_;
    Log& log_;
};

} // namespace meshtree::daemon
