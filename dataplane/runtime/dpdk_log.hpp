// DPDK explains a failure in its log and returns only a number. The log is therefore kept from the user, and
// its first complaint goes into our own error line.
#pragma once

#include <string>

namespace meshtree::dataplane {

/// From now on, only the last words of a dying DPDK reach standard error.
void capture_dpdk_log();

/// The first error logged since the last call, or else what the error number means.
std::string take_dpdk_complaint(int error_number = 0);

} // namespace meshtree::dataplane
