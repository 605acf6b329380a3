// AMSTP's forwarding. decide_amstp() defines where a frame goes, and amstp_pipeline.cpp carries that out for
// any frame. amstp_fast_path.cpp takes short cuts for a frame in transit, and for one from a known source to
// a known destination, and is tested to agree.
//
// No payload is copied. The outer header is written into the buffer's headroom, and a flood that leaves both
// with it and without has a second mbuf that points into the same buffer.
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

class AmstpPipeline final : public TablePipeline<AmstpBurst> {
public:
    AmstpPipeline(const Parts& parts, const HostTable& hosts);

    void reroute(PortId lost, std::span<rte_mbuf* const> frames, const Snapshot& snapshot) override;

private:
    struct Context {
        RxQueue& rxq;
        const AmstpHops& view;
        PortSet up;
    };

    bool read(AmstpBurst& burst, const Snapshot& snapshot) override;
    void forward(AmstpBurst& burst, const Snapshot& snapshot, const AmstpBurst* next) override;
    template <typename Probe>
    void dispatch(AmstpBurst& burst, const Context& context);

    [[gnu::noinline]] void forward_frame(rte_mbuf* frame, const Context& context);
    void carry_out(rte_mbuf* frame, const AmstpDecision& decision, const Context& context);
    void send_from_access(rte_mbuf* frame, const AmstpDecision& decision, const Context& context);
    void send_from_core(rte_mbuf* frame, const AmstpDecision& decision, PortId ingress);
    /// Counts a buffer that was not to be had.
    bool obtained(const rte_mbuf* frame, PortId ingress);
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
};

} // namespace meshtree::dataplane
