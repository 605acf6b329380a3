// Hosts' frames in a simulated network, hop by hop.
#pragma once

#include <map>

#include "sim/engine/model.hpp"

namespace meshtree::sim {

class Traffic {
public:
    /// That of loopback tests. The frame's serial follows it.
    static constexpr std::uint16_t ethertype = 0x9000;

    Traffic(Network& network, std::size_t switches) : network_{network}, forwarding_until_(switches) {}

    Frame send(HostIndex source, HostIndex destination, Duration after = {});
    /// Whether a control core has been handed a copy.
    bool was_held(const Frame& frame) const;
    /// As its host sent it. A control core that sends these bytes on sends the same frame.
    static std::vector<std::uint8_t> bytes_of(const Frame& frame);

    std::size_t frames_sent() const { return sent_.size() - 1; }
    std::size_t frames_in_flight() const { return flights_.size() - free_flights_.size(); }

    // For the network.
    void on_flight(std::size_t slot);
    /// A frame that the core had been handed goes on from where it was.
    void send_from_core(End from, const Model::Unwrapped& unwrapped);

private:
    /// A copy of a host's frame, on its way to a port.
    struct Flight {
        Arrival arrival;
        std::uint32_t depth = 0;
        std::uint32_t hop = 0; // The number of that which it is on.
        bool waited = false;
        Instant sent_at;
        Instant arrived_at = never;
    };

    /// The copies of one frame that a control core has been handed. It sends them on in order.
    struct Held {
        std::vector<Flight> copies;
        std::map<PortId, std::size_t> sent;
    };

    struct Sent {
        std::uint32_t copies = 0;
        std::uint32_t hops = 0;
    };

    void leave(const Flight& flight, Hop hop);
    void release(const Frame& frame);
    void launch(const Flight& flight, Instant at);
    Instant due(const Flight& flight) const;
    void forward(const Flight& flight);

    Network& network_;
    std::vector<Instant> forwarding_until_; // By switch.
    std::vector<Flight> flights_;
    std::vector<std::size_t> free_flights_;
    std::vector<Sent> sent_{1};                              // By serial.
    std::map<std::pair<std::size_t, NodeIndex>, Held> held_; // By serial and switch.
};

} // namespace meshtree::sim
