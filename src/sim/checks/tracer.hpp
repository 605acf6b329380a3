// Follows one frame that is really sent, for protocols in which frames make their own paths.
#pragma once

#include "sim/engine/network.hpp"

namespace meshtree::sim {

class Tracer final : Observer {
public:
    explicit Tracer(Network& network) : network_{network} { network.watch(*this); }
    Tracer(const Tracer&) = delete;
    Tracer& operator=(const Tracer&) = delete;
    ~Tracer() override { network_.unwatch(*this); }

    /// Lets time pass until the frame has ended, and returns every port that it left by. Valid until the next
    /// call.
    std::span<const Hop> follow(const Frame& frame);
    /// The last frame was still going when it gave up.
    bool endless() const { return in_flight_; }
    /// Whether any were sent while it was under way.
    bool saw_messages() const { return network_.stats().messages != messages_before_; }
    /// Lets time pass until the messages stop.
    void await_repair();

private:
    bool on_hop(const Frame& frame, const Hop& hop) override;
    void on_frame_ended(const Frame& frame) override { in_flight_ &= frame.serial != serial_; }

    Network& network_;
    std::size_t serial_ = 0;
    std::uint64_t messages_before_ = 0;
    Instant last_hop_{};
    bool in_flight_ = false;
    bool delivered_ = false;
    std::vector<Hop> hops_;
};

} // namespace meshtree::sim
