#include "capture/tap.hpp"

#include <algorithm>
#include <array>

#include <rte_mbuf.h>

namespace meshtree::dataplane {
namespace {

using pcapng::Direction;
using pcapng::Timestamp;

Spool::Frame frame_in(const rte_mbuf* mbuf) {
    return {{rte_pktmbuf_mtod(mbuf, const std::uint8_t*), mbuf->data_len}, mbuf->pkt_len, mbuf->next};
}

} // namespace

Tap::Tap(const PortQueues& queues, const CaptureSettings& settings, const Spools& spools,
         std::uint32_t interface)
    : port_{queues.port}, path_{port_.protocol_path()}, owners_{queues.owners}, settings_{settings},
      spools_{spools}, interface_{interface} {}

std::uint16_t Tap::receive(std::uint16_t queue, std::span<rte_mbuf*> frames) {
    const std::uint16_t count = port_.receive(queue, frames);
    if (count > 0 && settings_.in) {
        Spool& spool = *spools_[owners_.receive[queue]];
        const Timestamp time = Timestamp::now();
        Progress progress{spool.end()};
        for (const rte_mbuf* frame : frames.first(count)) {
            progress = copy(spool, progress, time, Direction::in, frame_in(frame));
        }
        commit(spool, progress);
    }
    return count;
}

std::uint16_t Tap::transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) {
    if (!settings_.out) {
        return port_.transmit(queue, frames);
    }
    // The port may free what it takes, so all are copied first, and the copies of the rest are given up.
    frames = frames.first(std::min<std::size_t>(frames.size(), burst_size));
    Spool& spool = *spools_[owners_.transmit[queue]];
    const Timestamp time = Timestamp::now();
    std::array<Progress, burst_size + 1> after{Progress{spool.end()}};
    for (std::size_t i = 0; i < frames.size(); ++i) {
        after[i + 1] = copy(spool, after[i], time, Direction::out, frame_in(frames[i]));
    }
    const std::uint16_t taken = port_.transmit(queue, frames);
    commit(spool, after[taken]);
    return taken;
}

std::span<const std::uint8_t> Tap::receive() {
    const std::span<const std::uint8_t> frame = path_->receive();
    if (!frame.empty() && settings_.in) {
        copy_for_control(Timestamp::now(), Direction::in, frame);
    }
    return frame;
}

bool Tap::send(std::span<const std::uint8_t> frame) {
    const Timestamp time = Timestamp::now();
    const bool sent = path_->send(frame);
    if (sent && settings_.out) {
        copy_for_control(time, Direction::out, frame);
    }
    return sent;
}

Tap::Progress Tap::copy(Spool& spool, Progress before, Timestamp time, Direction direction,
                        const Spool::Frame& frame) const {
    if (time > settings_.until || !settings_.filter.takes(frame.start, frame.length)) {
        return before;
    }
    const pcapng::PacketHead head{.interface = interface_,
                                  .time = time,
                                  .captured = std::min(frame.length, settings_.snap_length),
                                  .length = frame.length};
    const Spool::Position end = spool.write(before.end, head, direction, frame);
    return {end, before.lost + (end == before.end ? 1 : 0)};
}

void Tap::copy_for_control(Timestamp time, Direction direction, std::span<const std::uint8_t> frame) {
    Spool& spool = *spools_.back();
    commit(spool,
           copy(spool, {spool.end()}, time, direction, {frame, static_cast<std::uint32_t>(frame.size())}));
}

void Tap::commit(Spool& spool, Progress progress) {
    spool.commit(progress.end);
    if (progress.lost > 0) {
        lost_.fetch_add(progress.lost, std::memory_order_relaxed);
    }
}

} // namespace meshtree::dataplane
