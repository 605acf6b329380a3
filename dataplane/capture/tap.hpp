// What stands before a port while it is captured, and copies what passes. Workers are handed it in the port's
// place, so with no capture there is nothing on the fast path, not even a test. It sees frames as they are on
// the wire: all that arrive, and those that the port has taken to send.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include "capture/filter.hpp"
#include "capture/spool.hpp"
#include "ports/queue_map.hpp"

namespace meshtree::dataplane {

struct CaptureSettings {
    static constexpr std::uint32_t whole_frames = 262144;

    PortSet ports;
    bool in = true;
    bool out = true;
    std::uint32_t snap_length = whole_frames;
    Filter filter{};
    pcapng::Timestamp until{UINT32_MAX}; ///< Kept to here, as a reader that has stalled ends nothing.
};

/// One for each worker, and then the control core's.
using Spools = std::vector<std::shared_ptr<Spool>>;

class Tap final : public Port, private ProtocolPath {
public:
    /// `interface` is the port's in the file.
    Tap(const PortQueues& queues, const CaptureSettings& settings, const Spools& spools,
        std::uint32_t interface);

    /// Wanted, but with no room in a spool.
    std::uint64_t lost() const { return lost_.load(std::memory_order_relaxed); }

    std::uint16_t receive(std::uint16_t queue, std::span<rte_mbuf*> frames) override;
    std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) override;
    ProtocolPath* protocol_path() override { return path_ != nullptr ? this : nullptr; }

    const std::string& name() const override { return port_.name(); }
    Mac mac() const override { return port_.mac(); }
    std::uint16_t receive_queues() const override { return port_.receive_queues(); }
    std::uint16_t transmit_queues() const override { return port_.transmit_queues(); }
    int wake_descriptor(std::uint16_t queue) const override { return port_.wake_descriptor(queue); }
    void watch(std::uint16_t queue, bool waiting) override { port_.watch(queue, waiting); }
    std::uint32_t largest_frame() const override { return port_.largest_frame(); }
    LinkState link() override { return port_.link(); }
    std::map<std::string, std::uint64_t> drops() override { return port_.drops(); }

private:
    /// How far copying has come.
    struct Progress {
        Spool::Position end = 0;
        std::uint32_t lost = 0;
    };

    int descriptor() const override { return path_->descriptor(); }
    std::span<const std::uint8_t> receive() override;
    bool send(std::span<const std::uint8_t> frame) override;

    Progress copy(Spool& spool, Progress before, pcapng::Timestamp time, pcapng::Direction direction,
                  const Spool::Frame& frame) const;
    void copy_for_control(pcapng::Timestamp time, pcapng::Direction direction,
                          std::span<const std::uint8_t> frame);
    void commit(Spool& spool, Progress progress);

    Port& port_;
    ProtocolPath* path_;
    QueueOwners owners_;
    const CaptureSettings& settings_;
    const Spools& spools_;
    std::uint32_t interface_;
    alignas(cache_line) std::atomic<std::uint64_t> lost_{0};
};

} // namespace meshtree::dataplane
