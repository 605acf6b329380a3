// The outage at the hosts, measured as `meshtree failover` does on real switches: with streams of frames that
// are really sent. It asks nothing of the protocol, so it is the same measure for all.
#pragma once

#include <optional>

#include "sim/network.hpp"

namespace meshtree::sim {

/// Two hosts that talk in both directions.
using Conversation = std::pair<HostIndex, HostIndex>;

/// Calls `fail` amid the conversations, and returns how long it was until the last of them flowed again. A
/// frame that a switch holds back counts for as long as it waits. Nothing if one does not recover.
std::optional<Duration> measure_outage(Network& network, std::span<const Conversation> conversations,
                                       const std::function<void()>& fail);

} // namespace meshtree::sim
