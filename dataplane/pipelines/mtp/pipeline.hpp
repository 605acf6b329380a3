// MTP's pipeline, and with no mesh ports a learning bridge's. frame.hpp is the per-frame path, which takes
// any frame. burst.cpp takes those from a known source to a known destination or a group, and is tested to
// agree with it.
#pragma once

#include <cstdint>
#include <span>

#include "pipelines/mtp/decision.hpp"
#include "pipelines/table_forwarding.hpp"
#include "pipelines/table_pipeline.hpp"

namespace meshtree::dataplane {

class MtpPipeline final : public TablePipeline<Burst, true> {
public:
    using TablePipeline::TablePipeline;

    void reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot) override;

private:
    std::uint32_t read(Burst& burst) override;
    bool aim(Burst& burst, const Snapshot& snapshot) override;
    void forward(Burst& burst, const Snapshot& snapshot, Burst* next) override;

    /// Takes one frame or more from `first` on, and returns how many.
    [[gnu::noinline]] std::size_t forward_unusual(const Burst& burst, std::size_t first,
                                                  const Snapshot& snapshot);
    /// `source_known` spares the source a second look.
    [[gnu::noinline]] void forward_frame(rte_mbuf* frame, RxQueue& rxq, const Snapshot& snapshot,
                                         bool source_known);
};

class MtpForwarding final : public TableForwarding {
public:
    explicit MtpForwarding(const Settings& settings)
        : TableForwarding{settings, HostTable::Ages::local_hosts}, punt_filter_{settings.punt_filter} {}

    std::unique_ptr<Pipeline> make_pipeline(const Pipeline::Parts& parts) override {
        return std::make_unique<MtpPipeline>(parts, punt_filter_, table());
    }
    Verdict trace(const FrameContext& frame, std::uint64_t flow_seed) const override;

private:
    PuntFilter punt_filter_;
};

} // namespace meshtree::dataplane
