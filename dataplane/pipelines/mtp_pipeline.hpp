// MTP's forwarding of one burst. decide_mtp() defines where a frame goes, and mtp_pipeline.cpp carries that
// out for any frame. mtp_fast_path.cpp takes a short cut for the usual one, from a known source to a known
// destination, and is tested to agree.
#pragma once

#include <cstdint>

#include "hosts/host_table.hpp"
#include "meshtree/view.hpp"
#include "pipelines/mtp_decision.hpp"
#include "runtime/simd.hpp"
#include "worker/burst.hpp"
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

    MtpPipeline(const Parts& parts, Simd simd, std::uint64_t flow_seed)
        : parts_{parts}, simd_{simd}, flow_seed_{flow_seed} {}

    /// Takes the frames. Those that go to one port stay in order.
    void forward(const Burst& burst, const ForwardingView& view, PortSet up);

private:
    struct Context {
        Inlet& inlet;
        const ForwardingView& view;
        PortSet up;
    };

    template <typename Probe, bool FromHost>
    void forward_quickly(const Burst& burst, const Context& context);

    /// `source_known` spares the source a second look.
    [[gnu::noinline]] void forward_frame(rte_mbuf* frame, const Context& context, bool source_known);
    void learn(HostKey source, const Context& context);
    void carry_out(rte_mbuf* frame, const FrameFacts& facts, const Decision& decision);
    void drop(rte_mbuf* frame, PortId ingress, Drop reason);
    std::uint32_t flow_of(const rte_mbuf* frame) const;

    Parts parts_;
    Simd simd_;
    std::uint64_t flow_seed_;
};

} // namespace meshtree::dataplane
