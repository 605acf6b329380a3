#include "switches.hpp"

#include <set>

#include <nlohmann/json.hpp>

#include "../unit/guard/neighbours.hpp"
#include "../unit/guard/rewrite.hpp"
#include "target.hpp"

namespace meshtree::fuzz {
namespace {

using namespace std::chrono_literals;
using test::Neighbours;

constexpr PortId declared_host{3};

enum class Event : std::uint8_t {
    frame,
    data_frame,
    host_seen,
    host_idle,
    link_down,
    link_up,
    hello,
    root,
    count
};

void happen(Neighbours& them, Event event, PortId port, const Bytes& frame) {
    Protocol& subject = them.subject();
    const HostKey host{Mac{0x0600'0000'0000U + Reader{frame}.u8()}};
    switch (event) {
    case Event::frame:
        return them.send(port, frame);
    case Event::data_frame:
        return subject.on_data_frame(them.now(), port, frame);
    case Event::host_seen:
        return subject.on_host_seen(them.now(), host, port);
    case Event::host_idle:
        return subject.on_host_idle(them.now(), host);
    case Event::link_down:
    case Event::link_up:
        return subject.on_link(them.now(), port, {event == Event::link_up, 1000});
    case Event::hello:
        return them.greet(port);
    default:
        return them.claim_root(port);
    }
}

void check_frames(const Effects& effects, bool holds_hosts_frames) {
    for (const OutgoingFrame& frame : effects.frames) {
        require(index(frame.port) < Neighbours::port_count, "a frame leaves by a port that exists");
        const bool protocols =
            is_protocol_frame(PuntFilter::mesh, Reader{frame.bytes}.mac(), ethertype_control);
        if (protocols && !holds_hosts_frames) {
            require(frame.bytes.size() + auth::trailer_size <= max_protocol_frame_size,
                    "a frame has room for a trailer");
            require(test::rewrite(frame.bytes).has_value(), "a switch can read what a switch sends");
        }
    }
}

} // namespace

void run_switch(const std::string& protocol, ByteView steps) {
    Neighbours them{protocol, {declared_host}};
    them.greet(PortId{0});
    them.greet(PortId{1});
    them.turn(1ms);

    std::set<HostKey> table;
    bool data = false;
    for (Reader in{steps}; !in.at_end();) {
        const unsigned what = in.u8();
        const unsigned pause = in.u8();
        const std::size_t size = in.u16();
        const ByteView frame = in.take(std::min(size, in.rest().size()));
        const auto event =
            static_cast<Event>(what / Neighbours::port_count % static_cast<unsigned>(Event::count));
        data |= event == Event::data_frame;
        happen(them, event, port_at(what % Neighbours::port_count), {frame.begin(), frame.end()});
        if (pause == 0) {
            continue;
        }
        // From 2 us to half a minute. With the top bit, the second neighbour misses this turn's frames.
        const Effects& effects =
            them.turn(1us * (1 << (pause & 0x7f) % 26), pause < 0x80 ? PortSet::first(3) : PortSet::first(1));
        check_frames(effects, data);
        for (const HostChange& change : effects.hosts) {
            change.location == Location::unknown ? void(table.erase(change.key))
                                                 : void(table.insert(change.key));
        }
        // Fast path's table is the workers', and does its own refusing.
        require(protocol == "fastpath" || table.size() <= Neighbours::max_hosts, "the hosts fit the table");
        const ForwardingView& view = them.subject().view();
        require(!view.mesh_ports.contains(declared_host), "a declared host port stays out of the mesh");
        require((view.mesh_ports & view.host_ports).empty(), "no port is both a mesh port and a host port");
    }
    them.turn(1ms);
    // This takes longer than all the rest.
    require(steps.size() % 8 != 0 || them.subject().describe().is_object(), "the switch can describe itself");
}

} // namespace meshtree::fuzz
