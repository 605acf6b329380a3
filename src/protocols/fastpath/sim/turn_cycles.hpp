// For Fast path, whose floods use every link: no frame can go round, whatever the host tables hold.
//
// It tries the workers' decision at each port of a switch, with every table entry that could matter, and
// notes where a frame in each form can go on to. Joined by the wires, these turns must never form a cycle.
#pragma once

#include "pipelines/fastpath/decision.hpp"
#include "sim/checks/checker.hpp"

namespace meshtree::sim {

/// What a switch may do with frames that come in by one port.
struct Turns {
    static constexpr std::size_t forms = 3;

    /// By the form that they come in, and then the form that they leave in.
    std::array<std::array<PortSet, forms>, forms> exits{};

    PortSet& operator()(dataplane::Form in, dataplane::Form out) {
        return exits[static_cast<std::size_t>(in)][static_cast<std::size_t>(out)];
    }
    bool operator==(const Turns&) const = default;
};

/// Among `links`, which are the ports with a switch at the far end.
Turns possible_turns(const ForwardingView& view, PortSet links, PortId ingress);

class TurnCycles final : public Invariant {
public:
    explicit TurnCycles(Checker& checker);

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    /// RSTP's tree reaches every switch, and no switch lets broadcasts race by locks from before a change.
    bool whole() const override;
    bool floods(std::size_t link) const override;

private:
    struct Visit {
        std::uint64_t search = 0;
        std::optional<std::ptrdiff_t> depth; // Its place on the track, while it is there.
    };

    bool probe(NodeIndex node);
    void note_change(NodeIndex node);
    void look_for_cycle(std::span<const NodeIndex> starts);
    bool find_cycle(std::span<const NodeIndex> starts);
    bool follow(End at, std::size_t form);

    Checker& checker_;
    const Network& network_;
    std::vector<Turns> turns_;        // By port.
    std::vector<PortSet> tree_ports_; // By switch: those at which marked frames pass.
    std::vector<bool> misled_;        // By switch.
    std::vector<NodeIndex> parts_;    // By switch, as of the last fault.
    std::vector<NodeIndex> all_;
    std::vector<Visit> visits_; // By port and form.
    std::uint64_t search_ = 0;
    std::vector<End> track_;          // The ports that the search has arrived at, on its way to where it is.
    std::vector<std::size_t> broken_; // Links that it leaves out.
};

} // namespace meshtree::sim
