// A memif port that outlives its peer. DPDK's driver falls short of that twice: when the peer goes, it unmaps
// the shared rings on its interrupt thread while a worker may be in the middle of a burst; and as a client it
// connects only when it is started.
#pragma once

#include <atomic>
#include <cstdint>

#include "ports/burst_guard.hpp"
#include "ports/ethdev_port.hpp"

namespace meshtree::dataplane {

class MemifPort final : public EthdevPort {
public:
    MemifPort(const Device& device, Settings settings);
    ~MemifPort() override;

    /// With shared buffers that hold a frame of that size, unless the user has chosen theirs.
    static PortSpec sized_for(PortSpec spec, std::uint32_t frame_size);
    /// One buffer. Before DPDK 26.03 the flag that joins two is never cleared, and ruins the ring's next lap.
    std::uint32_t largest_frame() const override { return buffer_size_; }

    std::uint16_t receive(std::uint16_t queue, std::span<rte_mbuf*> frames) override;
    std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) override;
    LinkState link() override;
    std::vector<std::string> warnings() const override;
    std::uint64_t reconnections() const override { return connections_ - (connections_ > 0 ? 1 : 0); }

private:
    // These run on DPDK's interrupt thread, and so never beside the driver's own handler.
    /// Those of all ports that began before the call, as the driver does not say which has lost its peer.
    static void wait_for_bursts();
    static void keep_connected(void* port);
    void hang_up();

    BurstGuard receiving_;
    BurstGuard sending_;
    std::atomic<bool> stopped_{false};
    std::uint16_t id_;
    std::uint32_t buffer_size_;
    std::uint64_t disconnections_seen_ = 0;
    bool was_up_ = false;
    std::uint64_t connections_ = 0;
};

} // namespace meshtree::dataplane
