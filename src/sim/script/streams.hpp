// Frames that hosts send at a steady pace while a script goes on, and what becomes of each.
#pragma once

#include <map>

#include "sim/engine/network.hpp"

namespace meshtree::sim {

class Streams final : Observer {
public:
    explicit Streams(Network& network) : network_{network} { network.watch(*this); }
    Streams(const Streams&) = delete;
    Streams& operator=(const Streams&) = delete;
    ~Streams() override { network_.unwatch(*this); }

    /// `destination` is `listener`, Frame::everyone or Frame::unknown. Only the arrivals at `listener`
    /// count.
    void start(HostIndex source, HostIndex destination, HostIndex listener, Duration interval);
    /// Stops them all, waits for their last frames, and returns a line for each.
    std::string finish();

private:
    struct Stream {
        Frame frame;
        HostIndex listener = 0;
        Duration interval{};
        std::vector<unsigned> arrivals; // For each frame sent.
    };

    void send(std::size_t number);
    bool on_hop(const Frame& frame, const Hop& hop) override;

    Network& network_;
    std::map<std::size_t, Stream> streams_; // By a number that is never used again.
    std::size_t next_number_ = 0;
    bool sending_ = true;
    std::unordered_map<std::size_t, std::pair<Stream*, std::size_t>> places_; // By serial.
};

} // namespace meshtree::sim
