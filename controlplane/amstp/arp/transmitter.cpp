#include "amstp/arp/transmitter.hpp"

namespace meshtree::amstp {

Location Transmitter::location_of(Mac bridge) const {
    const Location location = AmstpView::of(view_).roots->find(HostKey{bridge});
    return view_.route(location).next.empty() ? Location::unknown : location;
}

bool Transmitter::send(Mac to, Message message) {
    message.sender = self_;
    if (to == self_) {
        own_.push_back(message);
        return true;
    }
    const PortSet way = view_.route(location_of(to)).next;
    if (!way.empty()) {
        to_core_.push_back({*way.begin(), encode(to, message)});
    }
    return !way.empty();
}

void Transmitter::send(PortSet access_ports, ByteView frame) {
    for (const PortId port : access_ports) {
        Bytes bytes{frame.begin(), frame.end()};
        bytes.resize(std::max(bytes.size(), min_frame_size));
        to_access_.push_back({port, std::move(bytes)});
    }
}

void Transmitter::flood(PortId ingress, ByteView frame) {
    if (!view_.host_ports.contains(ingress)) {
        return;
    }
    send(view_.host_ports - PortSet{ingress}, frame);
    for (const PortId port : AmstpView::of(view_).branches_of(AmstpView::own_location)) {
        Bytes bytes = encapsulate(amstp_flood_mac, self_, frame);
        bytes.resize(std::max(bytes.size(), outer_header_size + min_frame_size));
        to_core_.push_back({port, std::move(bytes)});
    }
}

std::optional<Message> Transmitter::take_own() {
    if (own_.empty()) {
        return std::nullopt;
    }
    const Message message = own_.front();
    own_.pop_front();
    return message;
}

void Transmitter::flush(Effects& effects) {
    const auto pass = [&effects](std::vector<OutgoingFrame>& frames, PortSet open) {
        for (OutgoingFrame& frame : frames) {
            if (open.contains(frame.port)) {
                effects.frames.push_back(std::move(frame));
            }
        }
        frames.clear();
    };
    pass(to_access_, view_.host_ports);
    pass(to_core_, view_.mesh_ports);
}

} // namespace meshtree::amstp
