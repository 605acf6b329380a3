// ABridges that pass frames as bytes, which the simulator proper does not: there a frame is a pair of
// numbers, and a table has a place for every host. Here ARP, its answers and the registrars' messages are the
// real ones, and there can be a hundred thousand hosts. Every hop takes the same time, and nothing queues.
#pragma once

#include <deque>
#include <functional>
#include <queue>

#include "base/bytes.hpp"
#include "hosts/host_rows.hpp"
#include "meshtree/protocol.hpp"
#include "topology/wiring.hpp"

namespace meshtree::sim {

class Fabric {
public:
    using End = topology::End;

    /// Switch n has the address switch_mac(n), and the wiring's host ports are its access ports.
    Fabric(topology::Wiring wiring, std::function<void(std::size_t, BridgeConfig&)> configure);

    /// Is given each frame but a protocol's that leaves by an access port.
    std::function<void(End, ByteView)> on_access = [](End, ByteView) {};
    /// Is given each frame that leaves by a link, and says whether it arrives.
    std::function<bool(End, ByteView)> on_link = [](End, ByteView) { return true; };
    std::function<void(std::size_t, const Notice&)> on_notice = [](std::size_t, const Notice&) {};

    /// A frame arrives at a port, one hop's time from now.
    void send(End to, Bytes frame);
    void run_for(Duration time);
    /// Of the one port. Its neighbour, if it has one, is not told.
    void set_carrier(End end, bool up);
    /// A switch that is turned off takes the carrier of its links with it. It starts afresh.
    void set_power(std::size_t node, bool on);

    static Mac switch_mac(std::size_t node) { return Mac{0x0200'0000'0001 + node}; }
    const topology::Wiring& wiring() const { return wiring_; }
    const Protocol& protocol(std::size_t node) const { return *nodes_[node].protocol; }

private:
    struct Row {
        HostKey host;
        RowIndex next = no_row;
        Location location = Location::unknown;
    };

    struct Node {
        std::unique_ptr<Protocol> protocol;
        HostRows<Row> table{0, 0};
        PortSet up;
        Instant due = never;
    };

    struct Flight {
        Instant at;
        End to;
        Bytes frame;
    };

    void wake(std::size_t node, Instant at);
    void take_turn(std::size_t index);
    void receive(End at, ByteView frame);
    void forward(End at, ByteView frame);
    void transmit(End from, ByteView frame);
    static Location find(const Node& node, HostKey host);

    topology::Wiring wiring_;
    std::function<void(std::size_t, BridgeConfig&)> configure_;
    std::vector<Node> nodes_;
    std::deque<Flight> flights_;
    using Alarm = std::pair<Instant, std::size_t>;
    std::priority_queue<Alarm, std::vector<Alarm>, std::greater<>> alarms_;
    Instant now_{};
    std::uint64_t starts_ = 0;
    Effects effects_;
};

} // namespace meshtree::sim
