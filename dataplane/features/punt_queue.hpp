// What a worker tells the control core: protocol frames, the data frames that a pipeline leaves to it, and
// hosts that the table does not have where they were heard. A new host may send thousands of frames before
// its entry appears, so repeats are held back.
#pragma once

#include <array>
#include <cstdint>

#include "ports/queue_map.hpp"
#include "ports/stats.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::dataplane {

class PuntQueue {
public:
    PuntQueue(Doorbell& control, Stats& stats);

    /// Takes the frame.
    void protocol_frame(RxQueue& rxq, rte_mbuf* frame);
    /// Takes the frame, for Protocol::on_data_frame(). The protocol's PortNeeds must ask for `control_data`.
    void data_frame(RxQueue& rxq, rte_mbuf* frame);
    /// `known` is where the table has the host.
    void host(RxQueue& rxq, HostKey key, Location known);
    /// A host that was heard from the switch at `heard`.
    void remote_host(RxQueue& rxq, HostKey key, Location heard, Location known);

    /// After each round. Wakes the control core if there is news for it.
    void flush(bool going_idle) {
        if (frames_waiting_ || hosts_waiting_) {
            wake_control(going_idle);
        }
    }

private:
    struct Report {
        HostKey key;
        Ticks expiry = 0;
        Location known = Location::unknown;
        Location heard = Location::unknown; ///< If it is remote.
        PortId port{};
    };

    static constexpr unsigned recent_bits = 9;

    void report(RxQueue& rxq, HostKey key, Location heard, Location known);
    void wake_control(bool going_idle);

    Doorbell& control_;
    Stats& stats_;
    Ticks repeat_after_;
    Ticks wake_gap_;
    Ticks now_ = 0; ///< Read at most once a round; 0 until then.
    Ticks last_wake_ = 0;
    bool frames_waiting_ = false;
    bool hosts_waiting_ = false;
    std::array<Report, 1U << recent_bits> recent_{};
};

} // namespace meshtree::dataplane
