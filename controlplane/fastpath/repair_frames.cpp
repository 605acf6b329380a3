// The hosts' frames that wait for repair. They leave by the rules that the workers follow, applied to the
// view as it is when they leave.
#include "fastpath/repair.hpp"

namespace meshtree::fastpath {

void Repair::hold(PortId ingress, ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    const Mac source = in.mac();
    const std::uint16_t type = in.u16();
    const std::uint16_t vlan = type == ethertype_customer_tag || type == ethertype_service_tag ? in.u16() : 0;
    if (!in.ok() || destination.is_group() || destination == Mac{} || source.is_group() ||
        frames_ >= most_frames) {
        ++counters_.frames_dropped;
        return;
    }
    ++frames_;
    arrived_.push_back(
        {ingress, HostKey{source, vlan}, HostKey{destination, vlan}, {frame.begin(), frame.end()}});
}

void Repair::take_up(Instant now, Held frame) {
    // The answer may have come while the frame was on its way from the worker.
    const bool known = !searches_.contains(frame.destination) &&
                       way_among(frame.destination, permitted(frame.ingress) | view_.host_ports);
    const bool from_mesh = !view_.host_ports.contains(frame.ingress);
    Search* search =
        known ? nullptr
              : search_for(now, frame.destination, from_mesh ? std::optional{frame.ingress} : std::nullopt);
    if (search == nullptr) {
        leaving_.push_back(std::move(frame));
    } else if (search->frames.size() < most_frames_a_host) {
        ++counters_.frames_held;
        search->frames.push_back(std::move(frame));
    } else {
        ++counters_.frames_dropped;
        --frames_;
    }
}

/// Returns whether it has left.
bool Repair::release(Instant now, Held& frame, Effects& effects) {
    const auto way = way_among(frame.destination, permitted(frame.ingress) | view_.host_ports);
    // A mesh port may have closed for a moment, and then there is no telling which turns are permitted.
    const bool known_ingress = (view_.host_ports | view_.mesh_ports).contains(frame.ingress);
    if (way && known_ingress) {
        if (*way != frame.ingress) {
            effects.frames.push_back({*way, std::move(frame.bytes)});
        }
    } else if (now >= at_rest_) {
        flood(frame, effects);
    } else {
        put_off_.push_back(std::move(frame));
        return false;
    }
    return true;
}

void Repair::flood(Held& frame, Effects& effects) {
    ++counters_.frames_flooded;
    PortSet hosts = view_.host_ports - PortSet{frame.ingress};
    if (const auto home = local_port(frame.source)) {
        hosts.remove(*home);
    }
    for (const PortId port : hosts) {
        effects.frames.push_back({port, frame.bytes});
    }
    frame.bytes[Mac::size] |= 1; // The mark.
    for (const PortId port : view_.tree_ports) {
        effects.frames.push_back({port, frame.bytes});
    }
}

} // namespace meshtree::fastpath
