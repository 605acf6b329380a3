#include "features/ingress_filter.hpp"

#include "fdb/host_table.hpp"
#include "features/rules.hpp"
#include "features/tagging.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::dataplane {

IngressFilter::IngressFilter(const Rules& rules, PortId port, PuntFilter punt_filter, MacLimiter* limiter)
    : rules_{rules}, port_{port}, punt_filter_{punt_filter}, vlans_{rules[port].policy.vlans},
      limiter_{limiter}, checks_sources_{limiter != nullptr || !rules.static_hosts.empty()} {}

std::optional<DropReason> IngressFilter::admit(rte_mbuf*& frame) {
    const Header header = header_of(frame);
    if (!header.fits(frame->data_len)) {
        return DropReason::runt;
    }
    if (ends_here(header)) {
        return std::nullopt;
    }
    const Tagging change = vlans_.configured() ? on_entering(vlans_, first_segment(frame)) : Tagging::keep;
    if (change == Tagging::refuse) {
        return DropReason::vlan_ingress;
    }
    if (checks_sources_) {
        const HostKey source =
            change == Tagging::keep ? header.source() : HostKey{header.source().mac(), vlans_.native};
        if (const std::optional<DropReason> reason = check_source(source)) {
            return reason;
        }
    }
    frame = change == Tagging::keep ? frame : retag(frame, change, vlans_.native);
    return frame == nullptr ? std::optional{DropReason::no_buffer} : std::nullopt;
}

/// screen() takes these out by their addresses.
bool IngressFilter::ends_here(Header header) const {
    const Mac destination = header.destination_address().mac();
    return destination.is_group() &&
           (is_link_local(destination) || is_protocol_frame(punt_filter_, destination, header.type()));
}

/// An address that is no station's is the pipeline's to refuse.
std::optional<DropReason> IngressFilter::check_source(HostKey source) {
    if (source == last_admitted_ || !is_station(source)) {
        return std::nullopt;
    }
    const std::optional<PortId> home = rules_.static_port(source);
    if (home && home != port_) {
        return DropReason::static_source;
    }
    if (!home && limiter_ != nullptr && !limiter_->admits(source)) {
        return DropReason::host_limit;
    }
    last_admitted_ = source;
    return std::nullopt;
}

[[gnu::flatten]] std::size_t filter_ingress(const CompiledView& view, PortId port, PuntFilter punt_filter,
                                            std::span<rte_mbuf*> frames, PortStats& stats) {
    // A port that is closed learns nothing, so its hosts are not counted.
    const bool learns = (view.host_ports | view.learning_ports).contains(port);
    IngressFilter filter{*view.rules, port, punt_filter,
                         learns ? (*view.rules)[port].mac_limiter.get() : nullptr};
    std::size_t kept = 0;
    for (rte_mbuf* frame : frames) {
        const std::uint32_t bytes = frame->pkt_len;
        if (const std::optional<DropReason> reason = filter.admit(frame)) {
            stats.rx_frames += 1;
            stats.rx_bytes += bytes;
            stats[*reason] += 1;
            rte_pktmbuf_free(frame);
        } else {
            stats.added_bytes += frame->pkt_len - bytes;
            frames[kept++] = frame;
        }
    }
    return kept;
}

bool meter_flood(const CompiledView& view, PortId port) {
    return (*view.rules)[port].meter->admits(ticks_now());
}

} // namespace meshtree::dataplane
