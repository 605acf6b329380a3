// MTP in the simulator.
#pragma once

#include "mtp/tree.hpp"
#include "sim/engine/pipeline.hpp"

namespace meshtree::sim {

class MtpModel : public TableModel {
public:
    explicit MtpModel(Network& network);

    bool is_keep_alive(End from, std::span<const std::uint8_t> frame) override;
    void choose_invariants(Checker& checker) const override;
    void add_figures(nlohmann::ordered_json& report) const override;
    void annotate(Picture& picture) const override;
    void on_made(NodeIndex node, Protocol& protocol) override;
    void on_turn(const Turn& turn) override;

private:
    struct Seen {
        std::uint64_t version = 0;
        Mac root;
        std::uint64_t root_vids = 0;
        std::uint64_t standby_vids = 0;
    };

    std::vector<const mtp::Tree*> trees_; // By switch. Null for any other protocol.
    std::vector<Seen> nodes_;
    Instant first_vids_{};   // The last switch got a VID of its final root: MSTC.
    Instant all_vids_{};     // The last VID of the root's tree changed: MMTC.
    Instant standby_vids_{}; // The last VID of the standby's tree changed.
};

} // namespace meshtree::sim
