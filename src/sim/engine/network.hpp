// Switches, wires and hosts in virtual time.
#pragma once

#include <optional>
#include <queue>
#include <unordered_map>
#include <utility>

#include "sim/engine/control_core.hpp"
#include "sim/engine/model.hpp"
#include "sim/engine/random.hpp"
#include "sim/engine/traffic.hpp"

namespace meshtree::sim {

class Network {
public:
    enum class State : std::uint8_t { running, frozen, crashed, off };
    enum class Fault : std::uint8_t { none, no_carrier, silent, only_a_to_b, only_b_to_a };

    struct Stats {
        std::uint64_t hellos = 0; ///< And other keep-alives.
        std::uint64_t hello_bytes = 0;
        std::uint64_t messages = 0; ///< The other protocol frames.
        std::uint64_t bytes = 0;    ///< Of the messages.
        std::uint64_t table_changes = 0;
    };

    Network(topology::Topology topology, Parameters parameters);
    Network(const Network&) = delete;
    Network& operator=(const Network&) = delete;

    void watch(Observer& observer) { observers_.push_back(&observer); }
    void unwatch(Observer& observer) { std::erase(observers_, &observer); }
    void run_for(Duration time) { run_until(now_ + time); }
    /// Or until `done` is true between two events.
    void run_until(Instant end, const std::function<bool()>& done = {});
    void call_after(Duration time, std::function<void()> task);

    // Faults.
    void set_fault(std::size_t link, Fault fault);
    /// Starting a switch that has crashed or is off gives it a new protocol and empty tables.
    void set_state(NodeIndex index, State state);
    /// Loses the next protocol frames, other than Hellos, that are sent from a port.
    void lose_next(End from, unsigned frames) { lane(from).doomed = frames; }
    void set_noise(double loss, Duration jitter);
    /// The old port keeps its carrier, so the old switch hears nothing of it.
    void move_host(HostIndex host, NodeIndex node);

    Traffic& traffic() { return traffic_; }
    const Traffic& traffic() const { return traffic_; }
    /// What a switch would do with a frame, now.
    Decision decide(const Arrival& arrival) const { return nodes_[arrival.at.node].model->decide(arrival); }

    // What workers and operators tell a control core, if it is running.
    void report_host(End at, HostIndex host);
    void report_remote_host(NodeIndex node, HostIndex host, Location location);
    void report_idle(NodeIndex node, HostIndex host);
    /// `bytes` is the frame as it was received, in its envelope.
    void hand_to_core(End at, std::vector<std::uint8_t> bytes);
    void command(NodeIndex node, const Command& command);
    using Change = std::function<void(BridgeConfig&)>;
    /// It lasts until the switch is started again.
    void reconfigure(NodeIndex node, const Change& change);
    /// Likewise, for a cost or a priority: within a brief hold if the links are loaded.
    void plan(NodeIndex node, const Change& change);
    /// Likewise. The change is made within a hold of that length, unless it is zero.
    void set_draining(NodeIndex node, bool draining, Duration hold);

    // For the traffic.
    std::span<Observer* const> observers() const { return observers_; }
    /// When the last bit of a frame that is sent now reaches the far end.
    Instant transmit(End from, std::size_t bytes);
    void schedule_flight(Instant at, std::size_t slot) {
        events_.push({at, static_cast<std::uint32_t>(size() + slot)});
    }
    std::uint32_t megabits(End from) const { return nodes_[from.node].lanes[index(from.port)].megabits; }
    /// What was sent from there before then is lost.
    Instant broken_at(End from) const { return nodes_[from.node].lanes[index(from.port)].broken_at; }
    const ControlCore& core(NodeIndex node) const { return nodes_[node].core; }
    Model& model(NodeIndex node) const { return *nodes_[node].model; }

    Model& model() const { return *models_.front(); }
    /// That one, and then the model of the legacy switches if it is another.
    std::span<const std::unique_ptr<Model>> models() const { return models_; }
    bool is_legacy(NodeIndex node) const { return nodes_[node].model != &model(); }
    const topology::Topology& topology() const { return topology_; }
    const topology::Wiring& wiring() const { return wiring_; }
    const Parameters& parameters() const { return parameters_; }
    Instant now() const { return now_; }
    const Stats& stats() const { return stats_; }

    std::size_t size() const { return nodes_.size(); }
    const std::string& name(NodeIndex node) const { return topology_.switches[node]; }
    State state(NodeIndex node) const { return nodes_[node].state; }
    bool running(NodeIndex node) const { return state(node) == State::running; }
    const BridgeConfig& config(NodeIndex node) const { return core(node).config; }
    /// Only while the switch is running or frozen.
    const Protocol& protocol(NodeIndex node) const { return core(node).protocol(); }
    const ForwardingView& view(NodeIndex node) const { return core(node).view(); }
    /// Unknown for a group or an address that no host has.
    Location location(NodeIndex node, HostIndex host) const {
        const auto table = core(node).table();
        return host < table.size() ? table[host] : model(node).locate(node, host);
    }
    std::size_t table_size(NodeIndex node) const { return core(node).table_size(); }
    /// The time as a switch's protocol is told it.
    Instant local_time(NodeIndex node) const { return now_ + core(node).clock_skew(); }
    /// A port leaves this set with its carrier, and comes back when the control core has seen the carrier
    /// return.
    PortSet ports_up(NodeIndex node) const { return core(node).up; }
    /// Whether each protocol has announced every change to its view.
    bool views_published() const;
    bool settled() const;
    /// Whether a switch is unsettled, or has sent a message or changed a table since then.
    bool restless(NodeIndex node, Instant since) const;

    const topology::Wiring::Port& port(End end) const {
        return wiring_.switches[end.node].ports[index(end.port)];
    }
    /// The ports of all switches, numbered from 0.
    std::size_t port_index(End end) const { return first_ports_[end.node] + index(end.port); }
    std::size_t port_count() const { return first_ports_.back(); }
    bool has_carrier(End end) const { return nodes_[end.node].carrier.contains(end.port); }
    Fault fault(std::size_t link) const { return faults_[link]; }
    /// Whether a frame sent from this end of a link would reach a running switch.
    bool passes(End from) const { return nodes_[from.node].passing.contains(from.port); }
    bool works(std::size_t link) const {
        return passes(wiring_.links[link].a) && passes(wiring_.links[link].b);
    }

    bool has_both_ends_in(PortSet ForwardingView::* ports, std::size_t link) const {
        const auto [a, b] = wiring_.links[link];
        return (view(a.node).*ports).contains(a.port) && (view(b.node).*ports).contains(b.port);
    }

    std::size_t host_count() const { return hosts_.size(); }
    End host_port(HostIndex host) const { return hosts_[host]; }
    std::string host_name(HostIndex host) const;

    static Mac switch_mac(NodeIndex node) { return Mac{switch_macs + node}; }
    static NodeIndex switch_with(Mac mac) { return mac.number() - switch_macs; }
    static HostKey host_key(HostIndex host) { return HostKey{Mac{host_macs + host}}; }
    static Mac address_of(HostIndex destination);
    static HostIndex host_with(HostKey key) { return key.mac().number() - host_macs; }

private:
    static constexpr std::uint64_t switch_macs = 0x0200'0000'0001;
    static constexpr std::uint64_t host_macs = 0x0600'0000'0001;
    static constexpr std::uint32_t first_task = 1U << 31;

    using Input = ControlCore::Input;

    /// One direction of a link.
    struct Lane {
        std::uint32_t megabits = 0;
        Instant free_at{};
        Instant broken_at{};
        unsigned doomed = 0;
    };

    struct Node {
        State state = State::off;
        Model* model = nullptr;
        bool knows_only_stp = false;
        PortSet carrier;
        PortSet passing;
        ControlCore core;
        std::vector<Lane> lanes; // By port, outwards.
        Instant wake_at = never;
        Instant queued_deadline{}; // An event for it is in the queue, if it is yet to come.
        Instant active_at = Instant::min();
    };

    struct Event {
        Instant at;
        std::uint32_t subject; // A node, or after those a flight, or from first_task on a task.

        auto operator<=>(const Event&) const = default;
    };

    bool settled(const Node& node) const;
    void boot(NodeIndex index);
    void update_wire(End end);
    void report_fault();

    Lane& lane(End from) { return nodes_[from.node].lanes[index(from.port)]; }
    void deliver(NodeIndex index, Input input);
    void wake(NodeIndex node, Instant at);
    void on_wake(NodeIndex index);
    void carry_out(NodeIndex index);
    void send_protocol_frame(NodeIndex node, OutgoingFrame& frame);
    void carry(End to, Instant arrival, std::vector<std::uint8_t> frame, std::size_t relays);
    void relay(End at, const std::vector<std::uint8_t>& frame, std::size_t relays);

    void reconfigure_in_hold(NodeIndex node, Duration hold, Duration lead, bool leaving,
                             const Change& change);
    void tell(NodeIndex node, Input input);

    topology::Topology topology_;
    Parameters parameters_;
    topology::Wiring wiring_;
    Random random_;
    std::vector<Node> nodes_;
    std::vector<std::size_t> first_ports_{0}; // By node: how many ports come before its own.
    std::vector<Fault> faults_;               // By link.
    std::vector<End> hosts_;
    Traffic traffic_{*this, nodes_.size()};
    std::unordered_map<std::uint32_t, std::function<void()>> tasks_; // By subject.
    std::uint32_t next_task_ = 0;
    std::priority_queue<Event, std::vector<Event>, std::greater<>> events_;
    std::vector<Observer*> observers_;
    Instant now_{};
    Turn turn_;
    Stats stats_;
    std::vector<std::unique_ptr<Model>> models_;
};

/// For each switch, the lowest index that it can reach over working links, leaving out `without`.
std::vector<NodeIndex> components(const Network& network, std::optional<std::size_t> without = {});

} // namespace meshtree::sim
