// MTP's forwarding, and with no mesh ports a plain learning bridge's. decide_mtp() defines where a frame
// goes, and mtp_pipeline.cpp carries that out for any frame. mtp_fast_path.cpp takes a short cut for the
// usual one, from a known source to a known destination, and is tested to agree.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "pipelines/burst.hpp"
#include "pipelines/mtp_decision.hpp"
#include "pipelines/table_forwarding.hpp"

namespace meshtree::dataplane {

class MtpPipeline final : public Pipeline {
public:
    MtpPipeline(const Parts& parts, Listens listens, const HostTable& hosts)
        : Pipeline{parts, listens}, hosts_{hosts} {}

    std::span<rte_mbuf*> room() override { return fresh_->frames; }
    void take(Inlet& inlet, std::size_t size, const Ways& ways) override;
    bool drain(const Ways& ways) override;
    void reroute(PortId lost, std::span<rte_mbuf* const> frames, const Ways& ways) override;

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

    const HostTable& hosts_;
    std::array<Burst, 2> bursts_;
    Burst* fresh_ = &bursts_.front();
    Burst* held_ = &bursts_.back(); ///< Empty, unless its buckets are on their way from memory.
};

class MtpForwarding final : public TableForwarding {
public:
    explicit MtpForwarding(const Settings& settings)
        : TableForwarding{settings, HostTable::Ages::local_hosts}, listens_{settings.listens} {}

    std::unique_ptr<Pipeline> make_pipeline(const Pipeline::Parts& parts) override {
        return std::make_unique<MtpPipeline>(parts, listens_, table());
    }

private:
    Listens listens_;
};

} // namespace meshtree::dataplane
