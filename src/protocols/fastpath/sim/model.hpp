// Fast path in the simulator. Each switch has the daemon's own table, which frames write as they pass.
#pragma once

#include "pipelines/fastpath/path_table_manager.hpp"
#include "sim/engine/model.hpp"

namespace meshtree::sim {

class FastpathModel final : public Model {
public:
    explicit FastpathModel(Network& network);

    void on_boot(NodeIndex node, BridgeConfig& config) override;
    void on_made(NodeIndex node, Protocol& protocol) override;
    void on_turn(const Turn& turn) override;

    Decision decide(const Arrival& arrival) const override;
    Decision forward(const Arrival& arrival) override;
    Location locate(NodeIndex node, HostIndex host) const override;
    bool is_unknown(NodeIndex node, HostIndex host) const override;
    std::optional<Unwrapped> unwrap(std::span<const std::uint8_t> bytes) const override;
    bool is_keep_alive(End from, std::span<const std::uint8_t> frame) override;

    void choose_invariants(Checker& checker) const override;
    Timers timers() const override;
    Traits traits() const override;
    bool sends_every_kind(HostIndex host) const override;
    void warm_up(Simulation& simulation) override;
    std::size_t table_entries(NodeIndex node) const override;
    void add_figures(nlohmann::ordered_json& report) const override;

private:
    std::vector<std::unique_ptr<dataplane::PathTableManager>> managers_; // By switch.
    mutable std::vector<std::uint8_t> unmarked_;                         // What unwrap() last returned.
};

// In commands.cpp.
std::span<const ScriptCommand> fastpath_commands();

} // namespace meshtree::sim
