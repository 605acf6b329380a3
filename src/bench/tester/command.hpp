// meshtree bench rfc2544: drives any switch through two ports.
#pragma once

#include <span>
#include <string>

namespace meshtree::bench {

int run_tester(std::span<const std::string> args);

} // namespace meshtree::bench
