// Fast path's pipeline. frame.hpp is the per-frame path, which takes any frame. burst.cpp takes those that
// follow a confirmed path and have nothing to teach the table, and is tested to agree with it.
#pragma once

#include <cstdint>
#include <span>

#include "pipelines/fastpath/decision.hpp"
#include "pipelines/fastpath/path_lookups.hpp"
#include "pipelines/fastpath/path_table_manager.hpp"
#include "pipelines/frames.hpp"
#include "worker/forwarding.hpp"

namespace meshtree::dataplane {

struct CompiledPaths final : CompiledView {
    explicit CompiledPaths(const ForwardingView& view);

    FreshPaths any_way;
    FreshPaths not_up;
};

class FastpathPipeline final : public Pipeline {
public:
    FastpathPipeline(const Parts& parts, PathTable& table)
        : Pipeline{parts, PuntFilter::mesh}, table_{table} {}

    std::span<rte_mbuf*> room() override { return burst_.frames; }
    void take(RxQueue& rxq, std::size_t size, const Snapshot& snapshot) override;
    /// A host whose path has just ended is none: that path is repaired.
    bool is_unknown(HostKey host) const override { return table_.find(host).confirmed == 0; }

private:
    struct Hooks;

    RxQueue& rxq() const { return *burst_.parts[0].rxq; }

    template <typename Vector>
    void look_up(Vector vector);
    template <typename Vector>
    void read_exits(Vector vector, const CompiledPaths& view);

    [[gnu::noinline]] void forward_frame(rte_mbuf* frame, const Snapshot& snapshot);

    PathTable& table_;
    Frames burst_;
    PathLookups destinations_;
    PathLookups sources_;
    std::optional<Instant> now_; // Read at most once a burst.
};

class FastpathForwarding final : public Forwarding {
public:
    explicit FastpathForwarding(const Settings& settings);

    std::unique_ptr<Pipeline> make_pipeline(const Pipeline::Parts& parts) override;
    std::unique_ptr<CompiledView> compile(const ForwardingView& view) override;
    Verdict trace(const FrameContext& frame, std::uint64_t flow_seed) const override;

    void apply(std::span<const HostChange> changes) override { manager_.apply(changes); }
    /// The protocol has no copy of the table, and need not hear of idle hosts.
    Instant age_hosts(Instant now, const std::function<void(HostKey, PortId)>& /*handle_idle*/) override {
        return manager_.sweep(now);
    }
    std::optional<std::size_t> list_hosts(std::size_t cursor, std::vector<HostRecord>& hosts) const override;
    Location find_host(HostKey host) const override { return manager_.locate(host); }
    std::size_t host_count() const override { return manager_.status().paths; }
    std::size_t host_table_bytes() const override { return manager_.table().bytes(); }
    bool workers_learn() const override { return true; }
    const fastpath::Table& paths() const { return manager_; }

    void spare(const std::function<bool(HostKey)>& spared) override { manager_.spare(spared); }

    PathTable& table() { return manager_.table(); }

private:
    PathTableManager manager_;
};

} // namespace meshtree::dataplane
