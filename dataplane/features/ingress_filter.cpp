#include "features/ingress_filter.hpp"

#include "fdb/host_table.hpp"
#include "features/rules.hpp"
#include "features/tagging.hpp"
#include "runtime/mbuf.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::dataplane {
namespace {

/// screen() takes these out by their addresses.
bool ends_here(Header header, PuntFilter punt_filter) {
    const Mac destination = header.destination_address().mac();
    return destination.is_group() &&
           (is_link_local(destination) || is_protocol_frame(punt_filter, destination, header.type()));
}

} // namespace

[[gnu::flatten]] std::optional<DropReason> filter_ingress(const CompiledView& view, PortId port,
                                                          PuntFilter punt_filter, rte_mbuf*& frame,
                                                          bool counts_hosts) {
    const Header header = header_of(frame);
    if (!header.fits(frame->data_len)) {
        return DropReason::runt;
    }
    if (ends_here(header, punt_filter)) {
        return std::nullopt;
    }
    const PortVlans& vlans = *view.vlans[index(port)];
    const Tagging change = vlans.configured() ? on_entering(vlans, first_segment(frame)) : Tagging::keep;
    if (change == Tagging::refuse) {
        return DropReason::vlan_ingress;
    }
    // An address that is no station's is the pipeline's to refuse. A port that is closed learns nothing, so
    // its hosts are not counted.
    if (const HostKey source =
            change == Tagging::keep ? header.source() : HostKey{header.source().mac(), vlans.native};
        is_station(source)) {
        const bool learns = (view.host_ports | view.learning_ports).contains(port);
        if (const std::optional<DropReason> reason =
                view.rules->refusal(source, port, counts_hosts && learns)) {
            return reason;
        }
    }
    frame = change == Tagging::keep ? frame : retag(frame, change, vlans.native);
    return frame == nullptr ? std::optional{DropReason::no_buffer} : std::nullopt;
}

bool meter_flood(const CompiledView& view, PortId port) {
    return (*view.rules)[port].meter->admits(ticks_now());
}

} // namespace meshtree::dataplane
