#include "pipelines/fastpath/pipeline.hpp"

#include "features/rules.hpp"
#include "pipelines/fastpath/frame.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::dataplane {
namespace {

/// With fewer, even a small table would have a host away from home in most bursts.
constexpr std::size_t least_buckets = std::size_t{1} << 15;

/// The locks' clock, to the millisecond.
Instant lock_clock() {
    return Instant{std::chrono::milliseconds{ticks_now() / (rte_get_tsc_hz() / 1000)}};
}

} // namespace

struct FastpathPipeline::Hooks {
    bool admits_flood() const { return Pipeline::admits_flood(view, pipeline.rxq().id); }
    bool is_static(HostKey host) const { return view.rules && view.rules->static_port(host); }
    void report(HostKey source, const PathDecision& decision) const {
        if (decision.report) {
            pipeline.parts_.punt.host(pipeline.rxq(), source, Location::unknown);
        }
        if (decision.wants_tree) {
            table.note_multicast();
        }
    }

    FastpathPipeline& pipeline;
    const CompiledView& view;
    PathTable& table;
    Instant now;
};

[[gnu::flatten]] void FastpathPipeline::forward_frame(rte_mbuf* frame, const Snapshot& snapshot) {
    now_ = now_ ? *now_ : lock_clock();
    forward_one(frame, rxq(), snapshot, [&](const FrameContext& one) {
        return process_fastpath(one, Hooks{*this, snapshot.view, table_, *now_});
    });
}

Verdict FastpathForwarding::trace(const FrameContext& frame, std::uint64_t /*flow_seed*/) const {
    return process_fastpath(frame, ReadOnlyPathHooks{{manager_.table()}, manager_.now()});
}

FastpathForwarding::FastpathForwarding(const Settings& settings)
    : manager_{{settings.max_hosts, settings.seed, least_buckets, settings.node, settings.pages},
               settings.ageing_time,
               lock_clock,
               settings.caught_up} {}

std::unique_ptr<Pipeline> FastpathForwarding::make_pipeline(const Pipeline::Parts& parts) {
    return std::make_unique<FastpathPipeline>(parts, manager_.table());
}

std::unique_ptr<CompiledView> FastpathForwarding::compile(const ForwardingView& view) {
    manager_.publish(view);
    return std::make_unique<CompiledPaths>(view);
}

std::optional<std::size_t> FastpathForwarding::list_hosts(std::size_t cursor,
                                                          std::vector<HostRecord>& hosts) const {
    constexpr std::size_t slice_buckets = 512;
    manager_.table().for_each(cursor, slice_buckets, [&](HostKey host, PathEntry entry) {
        if (const Location location = manager_.location(entry); location != Location::unknown) {
            hosts.push_back({host, location, manager_.idle(entry)});
        }
    });
    cursor += slice_buckets;
    return cursor < manager_.table().layout().bucket_count ? std::optional{cursor} : std::nullopt;
}

} // namespace meshtree::dataplane
