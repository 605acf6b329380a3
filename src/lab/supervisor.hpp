// The process that owns a lab: its namespaces, cables, daemons and folder. It is apart from the command that
// started it, so that it can take everything down however that command ends, and can outlive it if told to.
#pragma once

#include "lab/plan.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::lab {

/// The whole life of a forked child. It builds the lab, reports to `owner`, and serves until it is told to go
/// down, gets a signal, or loses an owner who has not said "keep".
[[noreturn]] void run_supervisor(const Layout& layout, Descriptor lock, Descriptor owner);

} // namespace meshtree::lab
