// The one loop that a mesh cannot avoid by itself. If neither end of a link has heard the other since its
// carrier came up, both take it for a host port, and nothing can tell them before it starts to pass frames.
#pragma once

#include "link/adjacency.hpp"
#include "sim/engine/network.hpp"

namespace meshtree::sim {

class UnheardLinks final : public Observer {
public:
    static constexpr std::string_view cause = "link never heard";

    explicit UnheardLinks(const Network& network)
        : network_{network}, heard_at_(network.port_count(), never) {}

    /// It lasts until a Hello must have followed the first frame.
    bool contains(std::size_t link) const {
        // A host port sends few Hellos, and that first frame may be a probe.
        const Parameters& parameters = network_.parameters();
        const Duration time_to_act = link::listening_time(parameters.hello_interval) +
                                     2 * parameters.hello_interval + parameters.delay + parameters.jitter;
        const auto [a, b] = network_.wiring().links[link];
        const Instant heard_at =
            std::min(heard_at_[network_.port_index(a)], heard_at_[network_.port_index(b)]);
        return parameters.protocol.meshed && !network_.is_legacy(a.node) && !network_.is_legacy(b.node) &&
               network_.has_both_ends_in(&ForwardingView::host_ports, link) &&
               network_.now() - time_to_act <= heard_at;
    }

    void on_fault() override {
        for (const auto& [a, b] : network_.wiring().links) {
            for (const End end : {a, b}) {
                if (!network_.has_carrier(end) || network_.state(end.node) == Network::State::crashed) {
                    heard_at_[network_.port_index(end)] = never;
                }
            }
        }
    }

    void on_protocol_frame(End from, std::span<const std::uint8_t> /*frame*/, Instant arrival) override {
        if (arrival != never) {
            Instant& heard_at = heard_at_[network_.port_index(*network_.port(from).peer)];
            heard_at = std::min(heard_at, arrival);
        }
    }

private:
    const Network& network_;
    std::vector<Instant> heard_at_; // By port: when the first frame arrived.
};

} // namespace meshtree::sim
