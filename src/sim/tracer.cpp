#include "sim/tracer.hpp"

namespace meshtree::sim {

std::span<const Hop> Tracer::follow(const Frame& frame) {
    const Pace pace = network_.model().pace();
    const Instant start = network_.now();
    hops_.clear();
    delivered_ = false;
    in_flight_ = true;
    serial_ = network_.send(frame.source, frame.destination).serial;

    const auto may_be_held = [&] {
        return !delivered_ && !frame.to_group() && network_.now() < start + pace.holding;
    };
    while ((in_flight_ || may_be_held()) && network_.now() < start + pace.patience) {
        network_.run_for(std::chrono::microseconds{5} + (network_.now() - start) / 4);
    }
    serial_ = 0;
    return hops_;
}

bool Tracer::on_hop(const Frame& frame, const Hop& hop) {
    if (frame.serial == serial_) {
        hops_.push_back(hop);
        in_flight_ = true;
        delivered_ |=
            frame.destination < network_.host_count() && hop.from == network_.host_port(frame.destination);
    }
    return true;
}

} // namespace meshtree::sim
