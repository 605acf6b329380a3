// Why a learned address may be wrong in a spanning tree that has settled. A topology change flushes all that
// a change of the tree makes wrong, but nothing is sent again if its BPDUs are lost. A host that moves is no
// change of the tree, and a frame that is under way during one may be learned after the flush.
#pragma once

#include "protocols/rstp/sim/loop_causes.hpp"
#include "sim/checks/excuse.hpp"
#include "sim/engine/network.hpp"

namespace meshtree::sim {

class MissedFlushes final : public Observer {
public:
    MissedFlushes(const Network& network, const LoopCauses& causes);

    /// As Model::stale_address().
    std::optional<Excuse> of(HostIndex host) const;
    /// Every host has just sent a broadcast, and it has reached all that it can.
    void note_hosts_heard();

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    bool on_hop(const Frame& frame, const Hop& hop) override;
    void on_frame_ended(const Frame& frame) override { in_flight_.erase(frame.serial); }
    void on_protocol_frame(End from, std::span<const std::uint8_t> frame, Instant arrival) override;

private:
    struct Host {
        End port;
        std::optional<Excuse> excuse; // The first since all switches heard it.
    };

    void excuse(HostIndex host, std::string_view cause, std::optional<std::size_t> link = {});

    const Network& network_;
    const LoopCauses& causes_;
    std::vector<Host> hosts_;
    std::map<std::size_t, HostIndex> in_flight_; // From serial to source.
    std::vector<Instant> lost_at_;               // By link.
    std::vector<bool> unheard_;                  // By port: its last BPDU was lost.
};

} // namespace meshtree::sim
