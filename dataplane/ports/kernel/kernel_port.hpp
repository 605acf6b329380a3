// A kernel interface as a port, on AF_PACKET. DPDK's own af_packet driver will not do for a switch: it passes
// on partial checksums and 64 KB segments, rewrites 802.1ad tags, never reports a lost carrier, has nothing
// to sleep on, and blocks when its ring is full.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "ports/kernel/watched_interface.hpp"
#include "ports/port.hpp"
#include "ports/port_spec.hpp"

struct rte_mempool;

namespace meshtree::dataplane {

/// To receive on. Each has a ring of 4 MB and a filter that the kernel runs on every frame, or a thread.
inline constexpr std::uint16_t most_kernel_queues = 8;

/// Its link() asks the kernel, and may wait for it. A running switch follows links with a LinkMonitor.
class KernelPort : public Port, public WatchedInterface {
public:
    const std::string& name() const override = 0;
    virtual std::vector<int> sockets() const = 0;
};

/// Opens a KernelPort, which has queues for each worker. A frame that is
/// larger than the pool's buffers is received as a chain, and chains may be transmitted. The interface is put
/// back as it was found when the port is destroyed. Throws one line for the user if it cannot be opened.
/// `on_loss` is called, by any thread, when a failed send shows that the link has gone.
std::unique_ptr<KernelPort> open_kernel_port(const PortSpec& spec, rte_mempool* pool, std::uint16_t workers,
                                             PortNeeds needs, std::function<void()> on_loss);

} // namespace meshtree::dataplane
