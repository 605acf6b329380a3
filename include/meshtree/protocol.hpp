// What the daemon and the simulator know of a protocol: a pure state machine. Frames, link events, hosts and
// the time go in. Frames, table changes and the next deadline come out.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <nlohmann/json_fwd.hpp>

#include "meshtree/host.hpp"
#include "meshtree/mac.hpp"
#include "meshtree/port.hpp"
#include "meshtree/protocol_options.hpp"
#include "meshtree/time.hpp"
#include "meshtree/view.hpp"

namespace meshtree {

struct PortConfig {
    enum class Choice : std::uint8_t { automatic, yes, no };

    Mac mac; ///< The source address of protocol frames.
    /// Forwards as soon as it has carrier. What it hears can close this port, and changes nothing else.
    bool declared_host = false;
    bool declared_mesh = false; ///< Never becomes a host port, however long it hears nothing.
    bool encapsulate = false;   ///< As a mesh port, it sends every host's frame behind the flood tag.

    std::uint32_t path_cost = 0; ///< In 802.1D's units, up to 200,000,000; 0 to follow the speed.

    // For spanning tree, as the protocol or at the edge of a mesh.
    std::uint8_t priority = 128; ///< In steps of 16.
    Choice edge = Choice::automatic;
    Choice point_to_point = Choice::automatic;
    bool bpdu_guard = false; ///< A BPDU shuts the port.
    bool root_guard = false; ///< It is never the root port.

    bool operator==(const PortConfig&) const = default;
};

/// Of 802.1D, as the protocol or at the edge of a mesh.
struct SpanningTreeConfig {
    Duration hello_time = std::chrono::seconds{2};
    Duration max_age = std::chrono::seconds{20};
    Duration forward_delay = std::chrono::seconds{15};
    unsigned tx_hold_count = 6;
    bool force_stp = false; ///< Force Protocol Version 0.
};

struct BridgeConfig {
    std::string name;
    Mac mac; ///< Identifies the switch; unique in the mesh.
    std::uint16_t priority = 32768;
    bool draining = false; ///< Other switches are to go round this one wherever they can.
    std::vector<PortConfig> ports;
    std::size_t max_hosts = 65536;
    std::uint32_t mtu = 1500; ///< Of the hosts.
    Duration hello_interval = std::chrono::milliseconds{10};
    Duration fast_hello_interval{}; ///< On the links that carry traffic. Zero for no fast Hellos.
    Duration ageing_time = std::chrono::seconds{300}; ///< The data plane's. Zero: hosts never age.
    SpanningTreeConfig spanning_tree;
    ProtocolOptions options;
    /// The protocol's only randomness. It must differ from one start of a switch to the next.
    std::uint64_t seed = 0;
    /// The calendar time at Instant{}, from 1970. It helps to order host moves, and may be wrong.
    Duration calendar_offset{};
};

/// What an operator can ask of a running protocol.
struct Command {
    enum class Kind : std::uint8_t {
        restart_migration, ///< 802.1D's mcheck, for ports that have fallen back to STP.
        clear_guard,       ///< Reopen ports that BPDU guard has shut.
        flush_hosts,       ///< Forget the hosts that were learned from frames on these ports.
    };

    Kind kind{};
    PortSet ports;
};

struct OutgoingFrame {
    PortId port{};
    std::vector<std::uint8_t> bytes; ///< From the destination address on, padded to the minimum size.
};

/// A port has found a switch at the far end, or has lost it.
struct LinkEvent {
    static constexpr const char* carrier_lost = "its carrier is lost";

    PortId port{};
    Mac neighbour;
    unsigned neighbour_port = 0;
    const char* cause = nullptr; ///< Of a loss, in words that follow "because". Null if it is found.
};

/// A line for the log. Text that came from the wire is already printable.
struct Notice {
    enum class Level : std::uint8_t { debug, info, warning };

    Level level = Level::info;
    std::string text;
    std::optional<LinkEvent> link{}; ///< For the history, if that is what it tells of.
};

/// To be carried out in the order of the members: a frame may tell a neighbour that a table has changed, and
/// freedom from loops rests on that being true.
struct Effects {
    bool view_changed = false;    ///< Publish Protocol::view().
    std::vector<Location> routes; ///< The routes that differ in it, for whoever keeps a copy. May repeat.
    std::vector<HostChange> hosts;
    std::vector<OutgoingFrame> frames;
    std::vector<Notice> notices;
    bool wants_hold = false; ///< The tree is to move after Hold::brief_lead, for no failure.

    void clear() {
        view_changed = wants_hold = false;
        routes.clear();
        hosts.clear();
        frames.clear();
        notices.clear();
    }
};

/// Hand in any number of inputs, then call advance(). Every port starts without carrier.
class Protocol {
public:
    virtual ~Protocol() = default;

    virtual void on_link(Instant now, PortId port, LinkState link) = 0;
    /// Any bytes at all that were sent to a protocol address, from the destination address on.
    virtual void on_frame(Instant now, PortId port, std::span<const std::uint8_t> frame) = 0;
    /// A frame came from a host that the table does not have at that port. Repeats are harmless.
    virtual void on_host_seen(Instant now, HostKey host, PortId port) = 0;
    /// A host has sent nothing for the ageing time. It is local, unless the pipeline learns remote ones too.
    virtual void on_host_idle(Instant now, HostKey host) = 0;
    virtual void on_command(Instant now, const Command& command) = 0;
    /// Takes on the priority, `draining` and the ports, of which there may be more than before. A port whose
    /// address, declared role or `edge` changes must be without carrier meanwhile.
    virtual void reconfigure(Instant now, const BridgeConfig& config) = 0;

    // So that a link whose Hellos are lost to overload keeps its neighbour: see link/liveness.hpp.
    /// When to call on_frame_count() for the port, ahead of advance(). It is later than a Hello is expected.
    virtual Instant frame_count_due(PortId /*port*/) const { return never; }
    /// How many frames have ever reached the port, with those that its queues dropped. Returns whether the
    /// neighbour is given more time for it.
    virtual bool on_frame_count(Instant /*now*/, PortId /*port*/, std::uint64_t /*frames*/) { return false; }

    /// These ports carry hosts' traffic. It is said again every few hello intervals while they do.
    virtual void on_traffic(Instant /*now*/, PortSet /*ports*/) {}
    /// The ports that are out of the view for the moment, but have not lost their neighbours.
    virtual PortSet suspect_ports() const { return {}; }

    // From the pipelines that have such things to tell.
    /// A frame came from a host behind another switch, where the table does not have it.
    virtual void on_remote_host_seen(Instant /*now*/, HostKey /*host*/, Location /*location*/) {}
    /// A frame that is not a protocol's, as it was received, which the pipeline leaves to the control core.
    virtual void on_data_frame(Instant /*now*/, PortId /*port*/, std::span<const std::uint8_t> /*frame*/) {}

    /// A hold has begun: see link/hold_controller.hpp. No host's frame should be flooded before it ends.
    virtual void on_hold_requested(Instant /*now*/, Instant /*ends*/) {}
    /// It has emptied the tree, which may now move. The neighbours on `partners` hold too, and the switch
    /// `leaving`, if any, is no root from now on. Both are empty when it is over.
    virtual void on_hold(Instant /*now*/, PortSet /*partners*/, Mac /*leaving*/) {}

    /// Runs the timers, appends what follows from them and from the inputs to `effects`, and returns when it
    /// must be called again at the latest. One call does a bounded amount of work on hosts, and returns
    /// `now` if more is waiting. The host table is never asked to hold more than `max_hosts`.
    virtual Instant advance(Instant now, Effects& effects) = 0;

    /// As of the last advance().
    virtual const ForwardingView& view() const = 0;

    /// True when nothing is pending: until the next input, it will send keep-alives and change no table.
    virtual bool settled() const = 0;

    /// The ports that have a switch of this protocol at the far end.
    virtual PortSet neighbours() const { return view().mesh_ports; }
    /// Whether unicast has no way of its own while the tree that carries floods is moving.
    virtual bool unicast_keeps_to_tree() const { return false; }

    /// The ports whose neighbours reach other switches by way of this one. Once a drained switch has settled,
    /// these are the neighbours that have no other way.
    virtual PortSet transit_neighbours() const = 0;

    /// The protocol's state: the object `bridge`, the arrays `ports` (one object a port, in order), `vids`
    /// and `switches` (each with its `location`), the object `counters`, and any of its own. See
    /// docs/management.md.
    virtual nlohmann::json describe() const = 0;
    /// Only `bridge`, `ports` and `counters`, which do not grow with the mesh.
    virtual nlohmann::json summary() const = 0;
};

} // namespace meshtree
