// Warnings on their way from any thread to the control core, which writes the log. A process has one queue,
// as it has one DPDK.
#pragma once

#include <string>
#include <vector>

namespace meshtree::dataplane {

/// Lost if the queue is full, or if the same text was posted within the last minute.
void post_warning(std::string text);
/// Never waits.
std::vector<std::string> take_posted_warnings();

} // namespace meshtree::dataplane
