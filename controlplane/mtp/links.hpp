// An MTP switch's links to its neighbours: Hellos, and three reliable streams of messages on each MT port.
#pragma once

#include <array>

#include "link/adjacencies.hpp"
#include "mtp/codec.hpp"

namespace meshtree::mtp {

using link::Adjacency;
using link::Role;

class Links : public link::Adjacencies {
public:
    Links(BridgeId self, const BridgeConfig& config)
        : Adjacencies{self, link::flood_tag_capability, config, link::OnSuspicion::keep_session} {}

    PortSet sessions() const { return roles().mesh | roles().suspect; }

    /// For a port whose session has just opened or closed.
    void reset_channels(PortId port);
    void report_missed(PortId port);
    /// For a link that has stopped being suspect.
    void retransmit(Instant now, PortId port);
    Channel& channel(PortId port, Stream stream) {
        return channels_[index(port)][static_cast<std::size_t>(stream)];
    }

    void send_hellos(Instant now, Stamp clock, Effects& effects);
    void send_segments(Instant now, PortId port, Stream stream, Effects& effects);

    bool stuck(PortId port) const {
        return any_stuck(channels_[index(port)], (*this)[port].hello_interval());
    }
    /// `never` once all has been acknowledged.
    Instant channels_deadline() const;

private:
    std::vector<std::array<Channel, stream_count>>
        channels_; // Up to the highest port that has had a session.
};

} // namespace meshtree::mtp
