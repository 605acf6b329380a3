// What a failover must not depend on: how many hosts the switches know, and how busy they are.
#pragma once

#include <array>
#include <cstddef>

#include "failover/probe.hpp"
#include "lab/lab.hpp"

namespace meshtree::failover {

/// Returns when every switch knows at least `count` hosts, spread evenly over the lab. Throws if they do not.
void teach_hosts(const lab::Lab& lab, std::size_t count);

/// Sends both ways between the probe's two sides, as fast as a thread for each core can.
void saturate(const std::array<Probe::Side, 2>& sides, Duration time);

/// A sleep that Ctrl-C ends.
void let_pass(Duration time);

} // namespace meshtree::failover
