// A protocol's data plane in one simulated network. Each protocol has one in src/protocols/PROTOCOL/sim/.
//
// It forwards with the workers' own code: see pipeline.hpp. As an observer it hears of each event before any
// check does.
#pragma once

#include <optional>

#include "sim/checks/excuse.hpp"
#include "sim/engine/observer.hpp"
#include "sim/engine/parameters.hpp"

namespace meshtree::sim {

class Checker;
class Simulation;
struct Picture;

/// How long a protocol takes over things.
struct Timers {
    Duration keep_alive; ///< The time between them.
    Duration rest;       ///< After so long with no other message, no silent fault is still to be found.
    Duration patience;   ///< One that has not come to rest by then never will.
    Duration holding{};  ///< The longest that a control core keeps a host's frame.
};

/// What the audit may expect.
struct Traits {
    bool floods_unknown_unicast = true;
    bool multicast_differs = false; ///< From broadcast, so it needs checking too.
    bool withdraws_hosts = true;    ///< When their switch goes. If not, entries for them are no blemish.
    /// Frames make their own paths, so the audit must really send them. If not, decide() is enough.
    bool frames_make_paths = false;
    bool keeps_tables = false; ///< The model has the host tables, and the network asks locate().
    /// It flushes all that is out of date, so frames arrive even before the warm-up.
    bool tables_flushed = false;
};

class Model : public Observer {
public:
    /// A host's frame among those that a control core sends.
    struct Unwrapped {
        std::span<const std::uint8_t> frame;
        Envelope envelope;
    };

    /// The network has its wires and hosts, and no switch has started.
    explicit Model(Network& network) : network_{network} {}

    /// A switch starts, with empty tables.
    virtual void on_boot(NodeIndex /*node*/, BridgeConfig& /*config*/) {}
    /// Its protocol has been made, and has had no input. It lives until the switch crashes or is turned off.
    virtual void on_made(NodeIndex /*node*/, Protocol& /*protocol*/) {}

    /// What a switch would do with a frame, now. It changes nothing.
    virtual Decision decide(const Arrival& arrival) const = 0;
    /// The same for a frame that has really come, with all that a worker does on the side.
    virtual Decision forward(const Arrival& arrival) = 0;
    virtual Location locate(NodeIndex /*node*/, HostIndex /*host*/) const { return Location::unknown; }
    /// As Pipeline::is_unknown().
    virtual bool is_unknown(NodeIndex node, HostIndex host) const;

    /// By default, whatever is not sent to a protocol's address is a host's frame with no envelope.
    virtual std::optional<Unwrapped> unwrap(std::span<const std::uint8_t> bytes) const;
    /// Whether a protocol frame is one that a settled switch goes on sending. Asked once of each, in order.
    virtual bool is_keep_alive(End from, std::span<const std::uint8_t> frame) = 0;

    /// Adds the invariants that the protocol promises.
    virtual void choose_invariants(Checker& checker) const = 0;
    /// By default, that of a protocol which finds a silent fault by three missed Hellos.
    virtual Timers timers() const;
    virtual Traits traits() const { return {}; }
    /// Whether the audit sends multicast and unknown unicast from this host, besides broadcast and unicast.
    virtual bool sends_every_kind(HostIndex /*host*/) const { return true; }
    /// The network is at rest, and each switch knows its own hosts. Sends what else the tables need before
    /// an audit. It may let time pass; if it leaves frames in flight, they are waited for.
    virtual void warm_up(Simulation& /*simulation*/) {}

    // For a standard that is known to loop or fail. Such cases are counted by cause, and are not faults.
    /// Why it lets a loop pass through this link just now. Empty if it does not.
    virtual std::string_view loop_cause_on(std::size_t /*link*/) const { return {}; }
    /// Why it cannot make sound use of this link, however long it has. Empty if it can.
    virtual std::string_view limit_on(std::size_t /*link*/) const { return {}; }
    /// Why switches may be wrong about where this host is, until it speaks.
    virtual std::optional<Excuse> stale_address(HostIndex /*host*/) const { return std::nullopt; }

    /// Hosts and routes to other switches, by default.
    virtual std::size_t table_entries(NodeIndex node) const;
    /// To the report of a network that has started and settled.
    virtual void add_figures(nlohmann::ordered_json& /*report*/) const {}
    /// The picture comes with the links of a broadcast solid, and the others that carry unicast dashed.
    virtual void annotate(Picture& /*picture*/) const {}

protected:
    Network& network() const { return network_; }

private:
    Network& network_;
};

} // namespace meshtree::sim
