// What the data plane's tests share: one EAL with two workers, a pool, and frames as bytes.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "eal.hpp"
#include "fdb/host_table.hpp"
#include "meshtree/view.hpp"
#include "protocols/module.hpp"
#include "runtime/pool.hpp"

namespace meshtree::dataplane::test {

using Bytes = std::vector<std::uint8_t>;

const Eal& eal();

/// Checks, when it is destroyed, that every mbuf has come back.
class TestPool {
public:
    TestPool();
    ~TestPool();

    /// A chain, if the bytes need one.
    rte_mbuf* make(const Bytes& bytes) const;
    rte_mempool* get() const { return pool_->get(); }

private:
    std::optional<Pool> pool_;
};

/// Frees the frame.
Bytes take_bytes(rte_mbuf* frame);

struct FrameSpec {
    Mac to;
    Mac from;
    std::vector<std::uint32_t> tags{}; ///< EtherType and TCI of each, from the outermost.
    std::size_t size = 60;
    std::uint32_t serial = 0; ///< Fills the last four bytes.
    std::uint16_t type = 0x9000;
};

Bytes frame(const FrameSpec& spec);
/// As on an AMSTP core link.
Bytes wrap(Mac egress, Mac ingress, const Bytes& inner);
std::uint32_t serial_of(const Bytes& frame);

constexpr Mac host(std::uint64_t number) {
    return Mac{0x0200'0000'0000 + number};
}

/// The root of the instance at remote_location(n). Number 0 is the switch under test.
constexpr Mac abridge(std::uint64_t n) {
    return Mac{0x0600'0000'0100 + n};
}

/// Each of the ports is a host port, in generation 0.
ForwardingView view_with_hosts(PortSet ports);

/// Fills the table until workers hold bursts back, and crowds every other host of the first `stations` out of
/// its home bucket.
void crowd(HostTable& hosts, std::size_t stations);

/// False after ten seconds.
bool eventually(const std::function<bool()>& condition);

inline const PipelineKind& pipeline_of(std::string_view protocol) {
    return *protocols::find(protocol).pipeline;
}

} // namespace meshtree::dataplane::test
