// Printing an answer that may have millions of rows, without holding it.
#pragma once

#include "common/management.hpp"

namespace meshtree::cli {

/// An array with one row a line, each printed as it arrives.
void print_json_rows(DaemonCall& call);

/// Sorted, so it keeps 16 bytes of each host until the last has come.
void print_hosts(DaemonCall& call);

} // namespace meshtree::cli
