#include "features/punt_queue.hpp"

#include <rte_mbuf.h>

namespace meshtree::dataplane {
namespace {

/// For a host that the protocol has not admitted, as when the table is full.
constexpr std::chrono::milliseconds repeat_after{10};
/// Waking a thread costs a worker as much as a thousand frames, so a stream of new hosts is batched.
constexpr std::chrono::milliseconds wake_gap{2};

} // namespace

PuntQueue::PuntQueue(Doorbell& control, Stats& stats)
    : control_{control}, stats_{stats}, repeat_after_{to_ticks(repeat_after)}, wake_gap_{to_ticks(wake_gap)} {
}

void PuntQueue::protocol_frame(RxQueue& rxq, rte_mbuf* frame) {
    if (!rxq.protocol_frames.push(frame)) {
        stats_[index(rxq.id)][DropReason::protocol_rx_full] += 1;
        rte_pktmbuf_free(frame);
    }
    frames_waiting_ = true;
}

void PuntQueue::data_frame(RxQueue& rxq, rte_mbuf* frame) {
    if (!rxq.data_frames.push(frame)) {
        stats_[index(rxq.id)][DropReason::control_rx_full] += 1;
        rte_pktmbuf_free(frame);
    }
    frames_waiting_ = true;
}

void PuntQueue::host(RxQueue& rxq, HostKey key, Location known) {
    report(rxq, key, Location::unknown, known);
}

void PuntQueue::remote_host(RxQueue& rxq, HostKey key, Location heard, Location known) {
    report(rxq, key, heard, known);
}

void PuntQueue::report(RxQueue& rxq, HostKey key, Location heard, Location known) {
    const Ticks now = now_ != 0 ? now_ : ticks_now();
    constexpr std::uint64_t golden_ratio = 0x9e37'79b9'7f4a'7c15;
    Report& last = recent_[key.bits() * golden_ratio >> (64 - recent_bits)];
    if (last.key == key && last.port == rxq.id && last.known == known && last.heard == heard &&
        now < last.expiry) {
        return;
    }
    now_ = now;
    hosts_waiting_ = true;
    if (is_remote(heard) ? rxq.remote_hosts.push(HostChange{key, heard}) : rxq.new_hosts.push(key)) {
        last = {key, now + repeat_after_, known, heard, rxq.id};
        stats_[index(rxq.id)].host_reports += 1;
    } else {
        stats_[index(rxq.id)].host_reports_lost += 1;
    }
}

void PuntQueue::wake_control(bool going_idle) {
    now_ = 0;
    const Ticks now = ticks_now();
    if (frames_waiting_ || going_idle || now - last_wake_ >= wake_gap_) {
        control_.ring();
        last_wake_ = now;
        frames_waiting_ = hosts_waiting_ = false;
    }
}

} // namespace meshtree::dataplane
