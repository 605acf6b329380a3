// MTP's forwarding. decide_mtp() defines where a frame goes, and mtp_pipeline.cpp carries that
// out for any frame. mtp_fast_path.cpp takes a short cut for the usual one, from a known source to a known
// destination, and is tested to agree.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "hosts/host_table.hpp"
#include "pipelines/burst.hpp"
#include "pipelines/mtp_decision.hpp"
#include "runtime/simd.hpp"
#include "worker/compiled_view.hpp"
#include "worker/egress.hpp"
#include "worker/reporter.hpp"

namespace meshtree::dataplane {

class MtpPipeline {
public:
    /// The worker's.
    struct Parts {
        const HostTable& hosts;
        Egress& egress;
        Reporter& reporter;
        Tally& tally;
    };

    /// Valid for one call.
    struct Ways {
        const CompiledView& view;
        PortSet up;
    };

    MtpPipeline(const Parts& parts, Simd simd, std::uint64_t flow_seed)
        : parts_{parts}, simd_{simd}, flow_seed_{flow_seed} {}

    /// For the next burst to be received into.
    std::span<rte_mbuf*> room() { return fresh_->frames; }
    /// Forwards the first `size` frames of room(), now or in the next call. Frames to one port stay in order.
    void take(Inlet& inlet, std::size_t size, const Ways& ways);
    /// Forwards the burst that is being held back, and returns whether there was one.
    bool drain(const Ways& ways);
    /// Finds another way for the directed frames among those that `lost` has refused. The outboxes are empty.
    void reroute(PortId lost, std::span<rte_mbuf* const> frames, const Ways& ways);

private:
    struct Context {
        Inlet& inlet;
        const CompiledView& view;
        PortSet up;
    };

    void forward(Burst& burst, const Ways& ways, const Burst* next);
    template <typename Probe>
    void dispatch(const Burst& burst, const Context& context);

    /// `source_known` spares the source a second look.
    [[gnu::noinline]] void forward_frame(rte_mbuf* frame, const Context& context, bool source_known);
    void learn(HostKey source, const Context& context);
    void carry_out(rte_mbuf* frame, const FrameFacts& facts, const Decision& decision);
    void drop(rte_mbuf* frame, PortId ingress, Drop reason);
    std::uint32_t flow_of(const rte_mbuf* frame) const;

    Parts parts_;
    Simd simd_;
    std::uint64_t flow_seed_;
    std::array<Burst, 2> bursts_;
    Burst* fresh_ = &bursts_.front();
    Burst* held_ = &bursts_.back(); ///< Empty, unless its buckets are on their way from memory.
};

} // namespace meshtree::dataplane
