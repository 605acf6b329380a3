// Runs a pipeline's own per-frame code on a simulated frame. The frame's headers are written as bytes, and
// the verdict is read back as a Decision.
#pragma once

#include <array>

#include "features/verdict.hpp"
#include "sim/engine/network.hpp"

namespace meshtree::sim {

class FrameBytes {
public:
    FrameBytes(const Network& network, const Arrival& arrival);
    FrameBytes(const FrameBytes&) = delete;
    FrameBytes& operator=(const FrameBytes&) = delete;

    const dataplane::FrameContext& context() const { return context_; }

private:
    std::array<std::uint8_t, min_frame_size> bytes_{};
    dataplane::FrameContext context_;
};

Decision decision_of(const Arrival& arrival, const ForwardingView& view, const dataplane::Verdict& verdict);

/// `process` makes a verdict of a FrameContext.
template <typename Process>
Decision run_pipeline(const Network& network, const Arrival& arrival, const Process& process) {
    const FrameBytes frame{network, arrival};
    return decision_of(arrival, frame.context().view, process(frame.context()));
}

/// What a worker's hooks are to a pipeline whose hosts are in the control core's table.
struct TableHooks {
    Location find(HostKey host) const { return network.location(arrival.at.node, Network::host_with(host)); }
    void learn(HostKey host, Location heard) const;
    static bool admits_flood() { return true; }
    std::uint32_t flow(const dataplane::FrameContext& /*frame*/) const;

    const Network& network;
    const Arrival& arrival;
    Network* learner; ///< Null for a frame that is only imagined.
};

/// The model of such a pipeline.
class TableModel : public Model {
public:
    using Process = dataplane::Verdict (*)(const dataplane::FrameContext& frame, TableHooks hooks);

    TableModel(Network& network, Process process) : Model{network}, process_{process} {}

    Decision decide(const Arrival& arrival) const override { return run(arrival, nullptr); }
    Decision forward(const Arrival& arrival) override { return run(arrival, &network()); }

private:
    Decision run(const Arrival& arrival, Network* learner) const;

    Process process_;
};

} // namespace meshtree::sim
