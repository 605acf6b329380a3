// meshtree bench: throughput on in-process ports, or as a tester through two ports.
#pragma once

#include <span>
#include <string>

namespace meshtree::bench {

int run(std::span<const std::string> args);

} // namespace meshtree::bench
