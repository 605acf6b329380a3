// What the control core does about unicast with no path: Path Request, Path Reply and Path Reject.
//
// A request races as a broadcast does, by the turns that the frame itself could take. The destination's
// bridge answers the first copy, and the reply leaves a path behind it. A bridge in mid-path that gets no
// reply rejects the path that led to it, and the source's bridge asks again. Frames that have waited in vain
// are flooded on RSTP's tree, since a host that has never spoken is known to no bridge.
#pragma once

#include <deque>
#include <map>

#include "fastpath/messages.hpp"
#include "meshtree/fastpath/view.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::fastpath {

class Repair {
public:
    static constexpr std::size_t most_frames = 1024;
    static constexpr std::size_t most_frames_a_host = 256;
    static constexpr std::size_t most_searches = 1024;
    static constexpr unsigned request_burst = 256;
    static constexpr Duration request_gap = std::chrono::microseconds{100};

    struct Counters {
        std::uint64_t requests = 0;
        std::uint64_t requests_limited = 0; ///< Not sent, for the rate.
        std::uint64_t requests_refused = 0; ///< Not passed on, for want of room.
        std::uint64_t replies = 0;
        std::uint64_t rejects = 0;
        std::uint64_t paths_rejected = 0;
        std::uint64_t unanswered = 0;
        std::uint64_t hosts_moved = 0;
        std::uint64_t frames_held = 0;
        std::uint64_t frames_flooded = 0;
        std::uint64_t frames_dropped = 0;
    };

    /// `view` is the bridge's own, and is up to date whenever a function below but hold() is called.
    Repair(const BridgeConfig& config, const ForwardingView& view, TxQueue& tx_queue);

    void attach(const Table& table) { table_ = &table; }

    void hold(PortId ingress, ByteView frame);
    void receive(Instant now, PortId port, const PathRequest& request);
    void receive(Instant now, PortId port, const PathReply& reply);
    void receive(Instant now, PortId port, const PathReject& reject);
    void receive(const HostNotice& notice);
    /// The host has left this bridge for another, so the paths that lead here must go.
    void note_departure(HostKey host);
    void forget(HostKey host) { write(host, Location::unknown); }

    /// The tree may be changing, here or elsewhere, and a frame that was flooded on it now could be lost.
    void note_unrest(Instant now);
    void put_off_floods(Instant until) { at_rest_ = std::max(at_rest_, until); }

    /// Asks, gives up and lets frames go, and returns when to call again.
    Instant advance(Instant now, Effects& effects);
    bool settled() const { return searches_.empty() && frames_ == 0; }
    const Counters& counters() const { return counters_; }

private:
    struct Held {
        PortId ingress{};
        HostKey source;
        HostKey destination;
        Bytes bytes;
    };

    struct Search {
        PortSet ports;          // That requests leave by. A search for a local host takes all.
        bool for_local = false; // The source is at this bridge.
        unsigned attempts = 0;
        Instant retry_at{};
        std::vector<Held> frames;
    };

    /// A request that has passed, and where its first copy came from.
    struct Passed {
        RequestId id;
        Instant expiry;
    };

    // Hosts' frames leave by the workers' rules, applied to the view as it is when they leave.
    void take_up(Instant now, Held frame);
    bool release(Instant now, Held& frame, Effects& effects);
    void flood(Held& frame, Effects& effects);

    Search* search_for(Instant now, HostKey destination, std::optional<PortId> mesh_ingress);
    bool pursue(Instant now, HostKey destination, Search& search);
    void give_up(HostKey destination, const Search& search);
    void finish(Search& search);
    bool spend_request(Instant now);

    std::optional<Table::Way> way_to(HostKey host) const;
    std::optional<PortId> way_among(HostKey host, PortSet ports) const;
    std::optional<PortId> local_port(HostKey host) const { return way_among(host, view_.host_ports); }
    void write(HostKey host, Location location) { writes_[host] = location; }
    PortSet ports_of(const Search& search) const;
    PortSet permitted(PortId ingress) const { return view_of(view_).permitted(ingress); }

    Mac self_;
    const ForwardingView& view_;
    TxQueue& tx_queue_;
    const Table* table_ = nullptr;
    std::map<HostKey, Location> writes_; // That the table has yet to see.

    std::map<HostKey, Search> searches_;
    Instant retry_at_ = never; // No search is due before.
    std::uint32_t serial_;
    Instant rate_paid_until_{};
    std::map<RequestId, PortId> ways_back_;
    std::deque<Passed> passed_;

    std::vector<Held> arrived_;
    std::deque<Held> leaving_;
    std::vector<Held> put_off_; // To leave once the tree is at rest.
    Instant at_rest_{};
    std::size_t frames_ = 0; // In those three, and in searches.
    Counters counters_;
};

} // namespace meshtree::fastpath
