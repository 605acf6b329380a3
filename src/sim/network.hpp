// Switches, wires and hosts in virtual time.
//
// A switch is the daemon with the DPDK taken out: a protocol, the view that it last published, a host table,
// and a control core that takes its waiting inputs in a batch and spends a fixed time on each.
#pragma once

#include <optional>
#include <queue>
#include <utility>

#include "sim/model.hpp"
#include "sim/random.hpp"
#include "topology/wiring.hpp"

namespace meshtree::sim {

using topology::End;
using NodeIndex = std::size_t;
using HostIndex = std::size_t;

struct Frame {
    static constexpr HostIndex everyone = ~HostIndex{0};
    static constexpr HostIndex stranger = everyone - 1; ///< A unicast address that no host has.

    HostIndex source = 0;
    HostIndex destination = everyone;
    std::size_t serial = 0; ///< Tells apart the frames that hosts have sent.
};

/// What a control core's turn has done.
struct Turn {
    NodeIndex node = 0;
    Effects effects;
    bool ports_changed = false; ///< In the view.
    PortSet old_mesh_ports;
    PortSet old_tree_ports;
    std::vector<Route> old_routes; ///< In step with effects.routes.
};

/// Is told of each event once it has happened.
class Observer {
public:
    virtual ~Observer() = default;

    virtual void on_turn(const Turn& /*turn*/) {}
    /// A wire, a switch or a host is not as it was.
    virtual void on_fault() {}
    /// A frame has left by a port. Returning false destroys it.
    virtual bool on_hop(const Frame& /*frame*/, End /*from*/, bool /*marked*/) { return true; }
    /// No copy of a frame is left.
    virtual void on_frame_ended(const Frame& /*frame*/) {}
};

class Network {
public:
    enum class State : std::uint8_t { running, frozen, crashed, off };
    enum class Fault : std::uint8_t { none, no_carrier, silent, only_a_to_b, only_b_to_a };

    struct Tally {
        std::uint64_t hellos = 0;
        std::uint64_t messages = 0; ///< Protocol frames other than Hellos.
        std::uint64_t bytes = 0;    ///< Of the messages.
        std::uint64_t table_changes = 0;
    };

    Network(topology::Topology topology, Parameters parameters);

    void watch(Observer& observer) { observers_.push_back(&observer); }
    void run_for(Duration time);

    // Faults, in network_faults.cpp.
    void set_fault(std::size_t link, Fault fault);
    /// Starting a switch that has crashed or is off gives it a new protocol and empty tables.
    void set_state(NodeIndex index, State state);
    /// Loses the next protocol frames, other than Hellos, that are sent from a port.
    void lose_next(End from, unsigned frames) { lane(from).doomed = frames; }
    void set_noise(double loss, Duration jitter);
    /// The old port keeps its carrier, so the old switch hears nothing of it.
    void move_host(HostIndex host, NodeIndex node);

    // Hosts' frames, in network_traffic.cpp.
    void send(HostIndex source, HostIndex destination, Duration after = {});
    /// Tells the host's switch that it has aged out.
    void report_idle(HostIndex host);
    /// What a switch would do with a frame, now.
    dataplane::Decision decide(End ingress, const Frame& frame, bool marked) const;

    const topology::Topology& topology() const { return topology_; }
    const topology::Wiring& wiring() const { return wiring_; }
    const Parameters& parameters() const { return parameters_; }
    Instant now() const { return now_; }
    const Tally& tally() const { return tally_; }
    std::size_t frames_sent() const { return copies_.size(); }
    std::size_t frames_in_flight() const { return flights_.size() - free_flights_.size(); }

    std::size_t size() const { return nodes_.size(); }
    const std::string& name(NodeIndex node) const { return topology_.switches[node]; }
    State state(NodeIndex node) const { return nodes_[node].state; }
    bool running(NodeIndex node) const { return state(node) == State::running; }
    /// Only while the switch is running or frozen.
    const Protocol& protocol(NodeIndex node) const { return *nodes_[node].protocol; }
    const ForwardingView& view(NodeIndex node) const { return nodes_[node].view; }
    Location location(NodeIndex node, HostIndex host) const { return nodes_[node].table[host]; }
    /// A port leaves this set with its carrier, and comes back when the control core has seen the carrier
    /// return.
    PortSet ports_up(NodeIndex node) const { return nodes_[node].up; }
    /// Whether each protocol has announced every change to its view.
    bool views_published() const;
    bool settled() const;

    const topology::Wiring::Port& port(End end) const {
        return wiring_.switches[end.node].ports[index(end.port)];
    }
    Fault fault(std::size_t link) const { return faults_[link]; }
    /// Whether a frame sent from this end of a link would reach a running switch.
    bool passes(End from) const { return nodes_[from.node].passing.contains(from.port); }
    bool works(std::size_t link) const {
        return passes(wiring_.links[link].a) && passes(wiring_.links[link].b);
    }

    std::size_t host_count() const { return hosts_.size(); }
    End host_port(HostIndex host) const { return hosts_[host]; }
    std::string host_name(HostIndex host) const;

    static Mac switch_mac(NodeIndex node) { return Mac{switch_macs + node}; }
    static NodeIndex switch_with(Mac mac) { return mac.number() - switch_macs; }
    static HostKey host_key(HostIndex host) { return HostKey{Mac{host_macs + host}}; }
    static HostIndex host_with(HostKey key) { return key.mac().number() - host_macs; }

private:
    static constexpr std::uint64_t switch_macs = 0x0200'0000'0001;
    static constexpr std::uint64_t host_macs = 0x0600'0000'0001;

    /// Something for a control core.
    struct Input {
        enum class Kind : std::uint8_t { frame, link_up, link_down, host_seen, host_idle };

        Instant at;
        Kind kind{};
        PortId port{};
        HostIndex host = 0;
        std::vector<std::uint8_t> frame;
    };

    /// One direction of a link.
    struct Lane {
        std::uint32_t megabits = 0;
        Instant free_at{};
        Instant broken_at{};
        unsigned doomed = 0;
    };

    struct Node {
        State state = State::off;
        PortSet carrier;
        PortSet up;
        PortSet passing;
        std::unique_ptr<Protocol> protocol;
        ForwardingView view;
        std::vector<Location> table; // By host.
        std::size_t table_size = 0;
        std::vector<Lane> lanes;  // By port, outwards.
        std::vector<Input> inbox; // In order of arrival.
        std::size_t batch = 0;    // How many inputs it is working on.
        Instant deadline = never;
        Instant wake_at = never;
        Duration clock_skew{};
        Instant forwarding_until{};
    };

    /// A copy of a host's frame, on its way to a port.
    struct Flight {
        Frame frame;
        End to;
        bool marked = false;
        bool arrived = false;
        Instant sent_at;
    };

    struct Event {
        Instant at;
        std::uint32_t subject; // A node, or after those a flight.

        auto operator<=>(const Event&) const = default;
    };

    void boot(NodeIndex index);
    void update_wire(End end);
    void report_fault();

    Lane& lane(End from) { return nodes_[from.node].lanes[index(from.port)]; }
    Instant transmit(End from, std::size_t bytes);
    void deliver(NodeIndex index, Input input);
    void wake(NodeIndex node, Instant at);
    void on_wake(NodeIndex index);
    void take_turn(NodeIndex index);
    void hand_over(NodeIndex node, Instant local, const Input& input);
    void publish(Node& node);
    void write_table(NodeIndex index, const HostChange& change);
    void send_protocol_frame(NodeIndex node, OutgoingFrame& frame);

    void launch(Flight flight, Instant at);
    void on_flight(std::size_t slot);
    void forward(const Flight& flight);

    topology::Topology topology_;
    Parameters parameters_;
    topology::Wiring wiring_;
    Random random_;
    std::vector<Node> nodes_;
    std::vector<Fault> faults_; // By link.
    std::vector<End> hosts_;
    std::vector<Flight> flights_;
    std::vector<std::size_t> free_flights_;
    std::vector<std::uint32_t> copies_; // By serial.
    std::priority_queue<Event, std::vector<Event>, std::greater<>> events_;
    std::vector<Observer*> observers_;
    Instant now_{};
    Turn turn_;
    Tally tally_;
};

/// For each switch, the lowest index that it can reach over working links, leaving out `without`.
std::vector<NodeIndex> components(const Network& network, std::optional<std::size_t> without = {});

} // namespace meshtree::sim
