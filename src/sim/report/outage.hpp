// The outage at the hosts, measured as `meshtree failover` does on real switches: with a stream of frames
// that are really sent. It asks nothing of the protocol, so it is the same measure for all.
#pragma once

#include <optional>

#include "sim/engine/network.hpp"

namespace meshtree::sim {

/// From one host to another.
using Flow = std::pair<HostIndex, HostIndex>;

/// Calls `fail` amid a stream, and returns how long it was until its frames arrived again for good. A frame
/// that a switch holds back counts for as long as it waits. Nothing if the stream does not recover.
std::optional<Duration> measure_outage(Network& network, Flow flow, const std::function<void()>& fail);
/// The time that this lets pass before the failure.
Duration outage_lead(const Network& network);

} // namespace meshtree::sim
