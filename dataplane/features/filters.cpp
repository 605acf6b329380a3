#include "features/filters.hpp"

#include "fdb/host_table.hpp"
#include "features/rules.hpp"
#include "features/tagging.hpp"
#include "worker/pipeline.hpp"

namespace meshtree::dataplane {
namespace {

/// For one burst.
class Doorkeeper {
public:
    Doorkeeper(const CompiledView& view, PortId port, Listens listens, PortTally& tally)
        : rules_{*view.rules}, port_{port}, listens_{listens}, tally_{tally},
          vlans_{rules_[port].policy.vlans},
          // A port that is closed learns nothing, so its hosts need no seats.
          roster_{(view.host_ports | view.learning_ports).contains(port) ? rules_[port].roster.get()
                                                                         : nullptr},
          checks_sources_{roster_ != nullptr || !rules_.static_hosts.empty()} {}

    /// Takes the frame, and returns what the pipeline is to have of it, if anything.
    rte_mbuf* admit(rte_mbuf* frame) {
        const Header header = Header::of(frame);
        const std::uint32_t bytes = frame->pkt_len;
        if (!header.fits(frame->data_len)) {
            return refuse(frame, bytes, Drop::runt);
        }
        if (ends_here(header)) {
            return frame;
        }
        const Tagging change =
            vlans_.configured() ? on_entering(vlans_, first_segment(frame)) : Tagging::keep;
        if (change == Tagging::refuse) {
            return refuse(frame, bytes, Drop::vlan_ingress);
        }
        if (checks_sources_) {
            const HostKey source =
                change == Tagging::keep ? header.source() : HostKey{header.source().mac(), vlans_.native};
            if (const std::optional<Drop> objection = objection_to(source)) {
                return refuse(frame, bytes, *objection);
            }
        }
        if (change != Tagging::keep) {
            frame = retag(frame, change, vlans_.native);
            if (frame == nullptr) {
                return refuse(frame, bytes, Drop::no_buffer);
            }
            tally_.added_bytes += frame->pkt_len - bytes;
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
    std::optional<Drop> objection_to(HostKey source) {
        if (source == last_admitted_ || !is_station(source)) {
            return std::nullopt;
        }
        const std::optional<PortId> home = rules_.static_port(source);
        if (home && home != port_) {
            return Drop::static_source;
        }
        if (!home && roster_ != nullptr && !roster_->admits(source)) {
            return Drop::host_limit;
        }
        last_admitted_ = source;
        return std::nullopt;
    }

    rte_mbuf* refuse(rte_mbuf* frame, std::uint32_t bytes, Drop reason) {
        tally_.rx_frames += 1;
        tally_.rx_bytes += bytes;
        tally_[reason] += 1;
        rte_pktmbuf_free(frame);
        return nullptr;
    }

    const Rules& rules_;
    PortId port_;
    Listens listens_;
    PortTally& tally_;
    const PortVlans& vlans_;
    Roster* roster_;
    bool checks_sources_;
    HostKey last_admitted_;
};

} // namespace

std::size_t police_arrivals(const CompiledView& view, PortId port, Listens listens,
                            std::span<rte_mbuf*> frames, PortTally& tally) {
    Doorkeeper doorkeeper{view, port, listens, tally};
    std::size_t kept = 0;
    for (rte_mbuf* frame : frames) {
        if (rte_mbuf* admitted = doorkeeper.admit(frame)) {
            frames[kept++] = admitted;
        }
    }
    return kept;
}

void police_departures(const CompiledView& view, PortId port, Outbox& outbox, PortTally& tally) {
    const PortVlans& vlans = (*view.rules)[port].policy.vlans;
    const std::span<rte_mbuf*> frames = outbox.frames();
    outbox.clear(); // It is filled again behind the loop.
    for (rte_mbuf* frame : frames) {
        const Tagging change = on_leaving(vlans, first_segment(frame));
        if (change == Tagging::refuse) {
            tally[Drop::vlan_egress] += 1;
            rte_pktmbuf_free(frame);
        } else if (rte_mbuf* leaving = change == Tagging::keep ? frame : retag(frame, change, vlans.native)) {
            outbox.add(leaving, leaving->pkt_len);
        } else {
            tally[Drop::no_buffer] += 1;
        }
    }
}

bool police_flood(const CompiledView& view, PortId port) {
    return (*view.rules)[port].meter->admits(ticks_now());
}

} // namespace meshtree::dataplane
