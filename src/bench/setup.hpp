// What a result was measured with, so that it can be compared with another.
#pragma once

#include <nlohmann/json_fwd.hpp>

namespace meshtree::bench {

/// The release, DPDK, the kernel and the processor.
nlohmann::ordered_json describe_setup();

} // namespace meshtree::bench
