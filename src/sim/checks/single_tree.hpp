// For a protocol that floods on one tree: the links that flood never contain a cycle.
#pragma once

#include "sim/checks/checker.hpp"
#include "sim/engine/partition.hpp"

namespace meshtree::sim {

/// Tells the checker of the cycles that these links form, among switches that are already joined into
/// `parts`.
void look_for_flooding_cycle(Checker& checker, Partition parts, std::vector<std::size_t> links);

class SingleTree final : public Invariant {
public:
    explicit SingleTree(Checker& checker);

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    bool whole() const override { return two_way_links_ >= links_to_span_; }
    bool floods(std::size_t link) const override { return directions_[link] != 0; }

private:
    struct Flooding {
        PortSet accepts;
        PortSet emits;
    };

    void probe(NodeIndex node);
    bool carries_floods(End from) const;
    bool update_link(std::size_t link);
    void look_for_cycle();

    Checker& checker_;
    const Network& network_;
    std::vector<Flooding> nodes_;
    std::vector<std::uint8_t> directions_; // By link: in how many it floods.
    std::size_t two_way_links_ = 0;
    std::size_t links_to_span_ = 0;
};

} // namespace meshtree::sim
