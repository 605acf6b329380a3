#include "sim/checks/tracer.hpp"

namespace meshtree::sim {

std::span<const Hop> Tracer::follow(const Frame& frame) {
    const Timers timers = network_.model().timers();
    const Instant start = last_hop_ = network_.now();
    messages_before_ = network_.stats().messages;
    hops_.clear();
    delivered_ = false;
    in_flight_ = true;
    serial_ = network_.traffic().send(frame.source, frame.destination).serial;

    const auto may_be_held = [&] {
        return !delivered_ && !frame.to_group() && network_.now() < last_hop_ + timers.holding;
    };
    while ((in_flight_ || may_be_held()) && network_.now() < start + timers.patience) {
        network_.run_for(std::chrono::microseconds{5} + (network_.now() - start) / 4);
    }
    serial_ = 0;
    return hops_;
}

void Tracer::await_repair() {
    do {
        messages_before_ = network_.stats().messages;
        network_.run_for(network_.model().timers().holding);
    } while (saw_messages() && network_.now() < last_hop_ + network_.model().timers().patience);
}

bool Tracer::on_hop(const Frame& frame, const Hop& hop) {
    if (frame.serial == serial_) {
        hops_.push_back(hop);
        in_flight_ = true;
        last_hop_ = network_.now();
        // A legacy switch floods a stranger's frame at once, while a mesh beside it still holds its copy.
        delivered_ |= frame.destination < network_.host_count()
                          ? hop.from == network_.host_port(frame.destination)
                          : !network_.port(hop.from).peer && network_.parameters().legacy.empty();
    }
    return true;
}

} // namespace meshtree::sim
