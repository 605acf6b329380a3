// What one protocol brings to the data plane: a pipeline for each worker, the form in which they want the
// view, and the table of hosts that they share. There is one of these in a switch. It outlives the workers,
// and every call is made on the control core's thread.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "api/counters.hpp"
#include "ports/port.hpp"
#include "runtime/pages.hpp"
#include "worker/pipeline.hpp"

namespace meshtree::dataplane {

class Forwarding {
public:
    struct Settings {
        std::size_t max_hosts = 0;
        Duration ageing_time{}; ///< Zero: hosts never age.
        std::uint64_t seed = 0; ///< Secret, for the table's hash.
        int node = any_node;
        Pages::Kind pages = Pages::Kind::transparent;
        std::uint16_t workers = 1;
        PuntFilter punt_filter = PuntFilter::mesh;
        std::function<bool(std::uint64_t)> caught_up{}; ///< As QueueMap::caught_up().
    };

    virtual ~Forwarding() = default;

    virtual std::unique_ptr<Pipeline> make_pipeline(const Pipeline::Parts& parts) = 0;
    /// Each view that is published, just before the workers get it. The first is empty and has no extension.
    /// A protocol may return a kind of CompiledView of its own.
    virtual std::unique_ptr<CompiledView> compile(const ForwardingView& view) {
        return std::make_unique<CompiledView>(view);
    }

    /// What its pipelines would do with a frame that has passed screen(). Nothing is learned or metered.
    virtual Verdict trace(const FrameContext& frame, std::uint64_t flow_seed) const = 0;

    // These are as Dataplane's.
    virtual void apply(std::span<const HostChange> changes) = 0;
    virtual Instant age_hosts(Instant now, const std::function<void(HostKey, PortId)>& handle_idle) = 0;
    virtual std::optional<std::size_t> list_hosts(std::size_t cursor,
                                                  std::vector<HostRecord>& hosts) const = 0;
    virtual Location find_host(HostKey host) const = 0;
    virtual std::size_t host_count() const = 0;
    virtual std::size_t host_table_bytes() const = 0;
    /// Whether the workers write the table, at local_location(port, 0), and the protocol has no copy of it.
    virtual bool workers_learn() const { return false; }

    /// For a table that removes idle hosts without asking the protocol: those that it must keep.
    virtual void spare(const std::function<bool(HostKey)>& /*spared*/) {}

    /// Whether a worker's report that the host is at `heard` need not reach the protocol.
    virtual bool is_redundant(HostKey /*host*/, Location /*heard*/) const { return false; }
    /// is_redundant() will soon be asked about it.
    virtual void prefetch_host(HostKey /*host*/) const {}
};

/// All that the data plane is told of a protocol.
struct PipelineKind {
    template <typename Kind>
    static constexpr PipelineKind of(PortNeeds needs) {
        return {needs, [](const Forwarding::Settings& settings) -> std::unique_ptr<Forwarding> {
                    return std::make_unique<Kind>(settings);
                }};
    }

    PortNeeds needs;
    std::unique_ptr<Forwarding> (*make)(const Forwarding::Settings&);
};

} // namespace meshtree::dataplane
