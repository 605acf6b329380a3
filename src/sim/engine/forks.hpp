// Runs trials in forked processes. A fork is a copy of the whole simulation, so
// each starts from the same settled state, and the protocols need no way to copy themselves.
#pragma once

#include <functional>
#include <string>

namespace meshtree::sim {

/// Calls `trial(i)` for each i below `count`, each in its own process and `jobs` at a time, and then
/// `collect(i, result)` in this one, in order. Throws if a trial throws or dies.
void run_forked(std::size_t count, unsigned jobs, const std::function<std::string(std::size_t)>& trial,
                const std::function<void(std::size_t, const std::string&)>& collect);

} // namespace meshtree::sim
