// AMSTP's pipeline. frame.hpp is the per-frame path, which takes any frame. burst.cpp takes those in transit
// and those from a known source to a known destination, and is tested to agree with it.
#pragma once

#include <cstdint>
#include <span>

#include "pipelines/amstp/decision.hpp"
#include "pipelines/amstp/hops.hpp"
#include "pipelines/table_forwarding.hpp"
#include "pipelines/table_pipeline.hpp"

namespace meshtree::dataplane {

/// `headers` are those of the hosts' frames, which from a core port are the inner ones.
struct AmstpBurst : Burst {
    bool from_core = false;
    bool alterable = false;   ///< If not, only the frames in transit can take the burst path.
    std::size_t arrivals = 0; ///< From the core, and addressed to this ABridge.
    PerFrame<Header> outer_headers{};
};

class AmstpPipeline final : public TablePipeline<AmstpBurst, false> {
public:
    AmstpPipeline(const Parts& parts, const HostTable& hosts);

    void reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot) override;

private:
    std::uint32_t read(AmstpBurst& burst) override;
    bool aim(AmstpBurst& burst, const Snapshot& snapshot) override;
    void forward(AmstpBurst& burst, const Snapshot& snapshot, AmstpBurst* next) override;

    [[gnu::noinline]] void forward_frame(rte_mbuf* frame, RxQueue& rxq, const Snapshot& snapshot);
};

class AmstpForwarding final : public TableForwarding {
public:
    explicit AmstpForwarding(const Settings& settings)
        : TableForwarding{settings, HostTable::Ages::all_hosts} {}

    std::unique_ptr<Pipeline> make_pipeline(const Pipeline::Parts& parts) override {
        return std::make_unique<AmstpPipeline>(parts, table());
    }
    std::unique_ptr<CompiledView> compile(const ForwardingView& view) override {
        return std::make_unique<AmstpHops>(view);
    }
    Verdict trace(const FrameContext& frame, std::uint64_t flow_seed) const override;
};

} // namespace meshtree::dataplane
