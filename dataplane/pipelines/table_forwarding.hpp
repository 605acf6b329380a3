// The forwarding of the protocols whose hosts are in a HostTable, which the control core writes and ages.
#pragma once

#include "fdb/ageing.hpp"
#include "features/flow_hash.hpp"
#include "worker/forwarding.hpp"

namespace meshtree::dataplane {

class TableForwarding : public Forwarding {
public:
    TableForwarding(const Settings& settings, HostTable::Ages ages)
        : table_{settings.max_hosts, settings.seed, settings.node, settings.pages},
          ageing_{table_, settings.ageing_time, ages} {}

    HostTable& table() { return table_; }

    void apply(std::span<const HostChange> changes) override { table_.apply(changes); }
    Instant age_hosts(Instant now, const std::function<void(HostKey, PortId)>& handle_idle) override;
    std::optional<std::size_t> list_hosts(std::size_t cursor, std::vector<HostRecord>& hosts) const override;
    Location find_host(HostKey host) const override { return table_.find(host); }
    std::size_t host_count() const override { return table_.size(); }
    std::size_t host_table_bytes() const override { return table_.bytes(); }
    /// A backlog is mostly repeats, which this table answers for far less than the protocol's would.
    bool is_redundant(HostKey host, Location heard) const override {
        return heard != Location::unknown && table_.find(host) == heard;
    }
    void prefetch_host(HostKey host) const override { prefetch_line(table_.place(host).bucket); }

protected:
    /// For a trace. The source counts as learned, as it is for all but a host's first frames.
    struct TraceHooks {
        Location find(HostKey host) const { return host == source.key ? source.location : table.find(host); }
        void learn(HostKey host, Location heard) { source = {host, heard}; }
        static bool admits_flood() { return true; }
        std::uint32_t flow(const FrameContext& frame) const { return flow_hash(frame.start, seed); }

        const HostTable& table;
        std::uint64_t seed;
        HostChange source{};
    };

    TraceHooks trace_hooks(std::uint64_t flow_seed) const { return {table_, flow_seed}; }

private:
    HostTable table_;
    Ageing ageing_;
};

} // namespace meshtree::dataplane
