#include "ports/link_watch.hpp"

namespace meshtree::dataplane {

void LinkWatch::on_interrupt(PortId port, LinkState link) {
    if (!link.up) {
        live_.set(port, false);
    }
    interrupted_.store(true);
    control_.ring();
}

Instant LinkWatch::poll(Instant now, const PortBank& ports,
                        const std::function<void(PortId, LinkState)>& handle) {
    constexpr std::chrono::milliseconds poll_interval{10};
    if (now < next_poll_ && !pending()) {
        return next_poll_;
    }
    interrupted_.store(false);
    next_poll_ = never;
    for (const PortId port : ports.all()) {
        if (ports.spec(port).kind == PortKind::kernel) {
            continue;
        }
        next_poll_ = now + poll_interval;
        LinkState& reported = reported_[index(port)];
        // The link may be back already, but its far end may have changed meanwhile.
        if (reported.up && !live_.get().contains(port)) {
            handle(port, reported = {});
        }
        if (const LinkState link = ports[port].link(); link != reported) {
            live_.set(port, link.up);
            handle(port, reported = link);
        }
    }
    return next_poll_;
}

} // namespace meshtree::dataplane
