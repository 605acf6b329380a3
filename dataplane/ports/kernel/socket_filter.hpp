// The programs by which the kernel sorts an interface's frames among a port's sockets.
#pragma once

#include <vector>

#include <linux/filter.h>

#include "meshtree/ethernet.hpp"

namespace meshtree::dataplane {

using SocketFilter = std::vector<sock_filter>;

/// What is_protocol_frame() takes.
SocketFilter protocol_filter(PuntFilter punt_filter);

/// One queue's share of the other frames, by a hash that keeps a flow together. PACKET_FANOUT would do the
/// same, but its sockets can never be bound again, and a port outlives its interface.
SocketFilter data_filter(PuntFilter punt_filter, unsigned queue, unsigned queues);

} // namespace meshtree::dataplane
