// A network under watch, and what it means for it to settle.
#pragma once

#include "sim/checks/audit.hpp"
#include "sim/checks/checker.hpp"
#include "sim/checks/limits.hpp"
#include "sim/checks/tracer.hpp"

namespace meshtree::sim {

struct Verdict {
    Audit audit;
    std::uint64_t loops = 0; ///< Since the start, and in the audit.
    bool quiet = false;      ///< It came to rest, and then sent nothing but Hellos and changed no table.
    std::string fault;       ///< The first thing that was wrong, in words. Empty if nothing was.
    std::string limit;       ///< Why a standard cannot serve some of the hosts, if that is so.
};

class Simulation {
public:
    Simulation(topology::Topology topology, Parameters parameters);
    Simulation(const Simulation&) = delete;
    Simulation& operator=(const Simulation&) = delete;

    Network& network() { return network_; }
    const Network& network() const { return network_; }
    const Checker& checker() const { return checker_; }
    /// Null unless frames make their own paths.
    Tracer* tracer() { return tracer_ ? &*tracer_ : nullptr; }

    /// Each host that its own switch does not know sends a broadcast, at a random time.
    void wake_hosts();
    /// Every host does, so that switches that learn from frames know them all.
    void hear_all_hosts();

    /// Runs until the protocol has come to rest with every host heard. False if it does not.
    bool rest();
    /// The same, and then the audit.
    Verdict settle();

    /// As in the last verdict.
    bool was_quiet() const { return was_quiet_; }
    /// Runs for a time, and returns whether only Hellos were sent and no table changed.
    bool stays_quiet(Duration time);

    /// Called from time to time while settle() runs.
    std::function<void()> on_progress = [] {};

    /// Runs until no message has been sent for long enough, and no frame is in flight. False if it gives up.
    bool come_to_rest();
    /// The slowest of its models'.
    Timers timers() const;

private:
    Duration time_to_speak(HostIndex host);
    bool rest_and_wake();
    bool warm_up();
    std::string audit_flushes(Limits& limits);

    Network network_;
    Checker checker_;
    std::optional<Tracer> tracer_; // Only where frames make their own paths.
    bool was_quiet_ = false;
    Random random_{network_.parameters().seed + 1};
};

} // namespace meshtree::sim
