// Looks for loops after every event. It knows nothing of any protocol: only the wires, the published tables,
// and what the forwarding decision does with a frame.
//
//  - The links that flood never contain a cycle.
//  - For each host, the next hops and alternates of all switches never contain a cycle.
//  - No frame crosses a link twice in the same way, or reaches a host port twice. A frame that was in flight
//    while the tables changed under it can do so without any loop, and is counted apart.
#pragma once

#include <unordered_map>

#include "sim/network.hpp"

namespace meshtree::sim {

class Checker final : public Observer {
public:
    explicit Checker(Network& network);

    std::uint64_t loops() const { return loops_; }
    /// Frames that reached a host port again because the flooding links changed while they were in flight.
    std::uint64_t duplicates() const { return duplicates_; }
    /// In words, with its time. Empty if there has been none.
    const std::string& first_loop() const { return first_loop_; }

    bool floods(std::size_t link) const { return flooding_[link] != 0; }

    /// Since when floods have reached every connected switch and no switch has used a broken link, and how
    /// many messages had been sent by then. `never` if it is not so now.
    Instant whole_since() const { return whole_since_; }
    std::uint64_t messages_until_whole() const { return messages_until_whole_; }

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    bool on_hop(const Frame& frame, End from, bool marked) override;
    void on_frame_ended(const Frame& frame) override { trails_.erase(frame.serial); }

private:
    struct Flooding {
        PortSet accepts;
        PortSet emits;
        PortSet passing; // As of the last fault.
    };
    struct Search {
        std::vector<std::uint64_t> visits; // By node: the last search that reached it.
        std::vector<NodeIndex> frontier;
    };
    struct Trail {
        std::vector<bool> crossed; // By port and mark.
        std::size_t repeats = 0;
        std::uint64_t table_changes = 0; // These two as they were when it set out.
        std::uint64_t flooding_changes = 0;
    };

    void probe(NodeIndex node);
    bool carries_floods(End from) const;
    bool update_link(std::size_t link);
    void look_for_flooding_cycle();
    void look_for_directed_cycle(NodeIndex start, HostIndex host);
    void check_new_routes(const Turn& turn);
    void update_wholeness();
    void report(const std::string& what);

    const Network& network_;
    std::vector<Flooding> nodes_;
    std::vector<std::uint8_t> flooding_; // By link: in how many directions.
    std::vector<bool> black_hole_;       // By link: broken, and a switch that cannot tell still uses it.
    std::size_t two_way_links_ = 0;
    std::size_t black_holes_ = 0;
    std::size_t links_to_span_ = 0;
    std::uint64_t flooding_changes_ = 0;

    std::array<Search, 2> searches_; // Backwards and forwards.
    std::uint64_t search_ = 0;
    std::uint64_t publications_ = 0;
    std::vector<std::uint64_t> grown_; // By location: the last publication in which its route gained a port.

    std::vector<std::size_t> first_ports_; // By node: how many ports come before its own.
    std::unordered_map<std::size_t, Trail> trails_;

    std::uint64_t loops_ = 0;
    std::uint64_t duplicates_ = 0;
    std::string first_loop_;
    Instant whole_since_ = never;
    std::uint64_t messages_until_whole_ = 0;
};

} // namespace meshtree::sim
