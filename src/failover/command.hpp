// `meshtree failover`: the outage that a fault causes, as hosts see it. docs/failover.md has the method.
#pragma once

#include <span>
#include <string>

namespace meshtree::failover {

int run(std::span<const std::string> args);

} // namespace meshtree::failover
