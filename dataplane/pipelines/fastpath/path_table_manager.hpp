// The control core's side of a PathTable: it answers the protocol's questions, makes its changes, and sweeps.
//
// Locks and paths end by themselves, as time passes or a generation does. A sweep only gives back their room,
// about once a second. Every third of the ageing time it also makes the paths older. In a full table
// it ends paths of the port that has most, for those that other ports have taken meanwhile.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "fdb/path_table.hpp"

namespace meshtree::dataplane {

class PathTableManager final : public fastpath::Table {
public:
    /// The one by which the workers take locks.
    using Clock = std::function<Instant()>;
    /// As Table::caught_up(). Empty where frames never wait.
    using CaughtUp = std::function<bool(std::uint64_t)>;

    /// With no ageing time, paths never age.
    PathTableManager(const PathTable::Settings& settings, Duration ageing_time, Clock clock,
                     CaughtUp caught_up = {});

    PathTable& table() { return table_; }
    const PathTable& table() const { return table_; }
    Instant now() const { return clock_(); }

    void publish(const ForwardingView& view);
    void apply(std::span<const HostChange> changes);
    /// Sweeps a slice if one is due, and returns when the next is.
    Instant sweep(Instant now);
    /// Such local hosts never age.
    void spare(std::function<bool(HostKey)> spared) { spared_ = std::move(spared); }

    /// As a listing names it.
    Location locate(HostKey host) const { return location(table_.find(host)); }
    Location location(PathEntry entry) const;
    /// How long a path has been idle, at the least.
    Duration idle(PathEntry entry) const;

    std::optional<Way> way_to(HostKey host) const override { return way(table_.find(host)); }
    bool has_own_lock(HostKey host) const override;
    Status status() const override;
    bool caught_up(std::uint64_t epoch) const override { return !caught_up_ || caught_up_(epoch); }

private:
    static constexpr std::size_t slice_buckets = 1024;

    std::optional<Way> way(PathEntry entry) const;
    PathEntry changed(PathEntry entry, Location location) const;
    PathEntry swept(PathEntry entry, Instant now) const;
    void displace(HostKey host, PathEntry seen);
    template <typename Change>
    void write(HostKey host, Change change);

    PathTable table_;
    Clock clock_;
    CaughtUp caught_up_;
    std::shared_ptr<const fastpath::View> view_ = std::make_shared<fastpath::View>();
    PortSet local_ports_;
    std::function<bool(HostKey)> spared_;

    Duration age_step_;
    Duration slice_time_{};
    std::uint64_t sweeps_a_step_ = 0; // 0 if paths never age.
    std::uint64_t sweeps_ = 0;
    std::size_t cursor_ = 0;
    std::optional<PortId> fullest_port_;
    std::uint64_t displaced_ = 0;
    Instant next_slice_{};
};

} // namespace meshtree::dataplane
