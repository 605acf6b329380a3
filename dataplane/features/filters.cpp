#include "features/filters.hpp"

#include "fdb/host_table.hpp"
#include "features/rules.hpp"
#include "features/tagging.hpp"
#include "worker/pipeline.hpp"

namespace meshtree::dataplane {
namespace {

/// For one burst.
class IngressFilter {
public:
    IngressFilter(const CompiledView& view, PortId port, Listens listens, PortStats& stats)
        : rules_{*view.rules}, port_{port}, listens_{listens}, stats_{stats},
          vlans_{rules_[port].policy.vlans},
          // A port that is closed learns nothing, so its hosts are not counted.
          mac_limiter_{(view.host_ports | view.learning_ports).contains(port) ? rules_[port].mac_limiter.get()
                                                                              : nullptr},
          checks_sources_{mac_limiter_ != nullptr || !rules_.static_hosts.empty()} {}

    /// Takes the frame, and returns what the pipeline is to have of it, if anything.
    rte_mbuf* admit(rte_mbuf* frame) {
        const Header header = Header::of(frame);
        const std::uint32_t bytes = frame->pkt_len;
        if (!header.fits(frame->data_len)) {
            return refuse(frame, bytes, DropReason::runt);
        }
        if (ends_here(header)) {
            return frame;
        }
        const Tagging change =
            vlans_.configured() ? on_entering(vlans_, first_segment(frame)) : Tagging::keep;
        if (change == Tagging::refuse) {
            return refuse(frame, bytes, DropReason::vlan_ingress);
        }
        if (checks_sources_) {
            const HostKey source =
                change == Tagging::keep ? header.source() : HostKey{header.source().mac(), vlans_.native};
            if (const std::optional<DropReason> objection = objection_to(source)) {
                return refuse(frame, bytes, *objection);
            }
        }
        if (change != Tagging::keep) {
            frame = retag(frame, change, vlans_.native);
            if (frame == nullptr) {
                return refuse(frame, bytes, DropReason::no_buffer);
            }
            stats_.added_bytes += frame->pkt_len - bytes;
        }
        return frame;
    }

private:
    /// Every pipeline takes these out by their addresses.
    bool ends_here(Header header) const {
        const Mac destination = header.destination_address().mac();
        return destination.is_group() &&
               (is_link_local(destination) || is_protocol_frame(listens_, destination, header.type()));
    }

    /// An address that is no station's is the pipeline's to refuse.
    std::optional<DropReason> objection_to(HostKey source) {
        if (source == last_admitted_ || !is_station(source)) {
            return std::nullopt;
        }
        const std::optional<PortId> home = rules_.static_port(source);
        if (home && home != port_) {
            return DropReason::static_source;
        }
        if (!home && mac_limiter_ != nullptr && !mac_limiter_->admits(source)) {
            return DropReason::host_limit;
        }
        last_admitted_ = source;
        return std::nullopt;
    }

    rte_mbuf* refuse(rte_mbuf* frame, std::uint32_t bytes, DropReason reason) {
        stats_.rx_frames += 1;
        stats_.rx_bytes += bytes;
        stats_[reason] += 1;
        rte_pktmbuf_free(frame);
        return nullptr;
    }

    const Rules& rules_;
    PortId port_;
    Listens listens_;
    PortStats& stats_;
    const PortVlans& vlans_;
    MacLimiter* mac_limiter_;
    bool checks_sources_;
    HostKey last_admitted_;
};

} // namespace

std::size_t police_arrivals(const CompiledView& view, PortId port, Listens listens,
                            std::span<rte_mbuf*> frames, PortStats& stats) {
    IngressFilter doorkeeper{view, port, listens, stats};
    std::size_t kept = 0;
    for (rte_mbuf* frame : frames) {
        if (rte_mbuf* admitted = doorkeeper.admit(frame)) {
            frames[kept++] = admitted;
        }
    }
    return kept;
}

void police_departures(const CompiledView& view, PortId port, TxBuffer& tx_buffer, PortStats& stats) {
    const PortVlans& vlans = (*view.rules)[port].policy.vlans;
    const std::span<rte_mbuf*> frames = tx_buffer.frames();
    tx_buffer.clear(); // It is filled again behind the loop.
    for (rte_mbuf* frame : frames) {
        const Tagging change = on_leaving(vlans, first_segment(frame));
        if (change == Tagging::refuse) {
            stats[DropReason::vlan_egress] += 1;
            rte_pktmbuf_free(frame);
        } else if (rte_mbuf* leaving = change == Tagging::keep ? frame : retag(frame, change, vlans.native)) {
            tx_buffer.add(leaving, leaving->pkt_len);
        } else {
            stats[DropReason::no_buffer] += 1;
        }
    }
}

bool police_flood(const CompiledView& view, PortId port) {
    return (*view.rules)[port].meter->admits(ticks_now());
}

} // namespace meshtree::dataplane
