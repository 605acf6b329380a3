// Where cores are shared, a thread that wakes may wait a whole scheduler tick, 4 ms, for its turn: longer
// than a failover should take. Real-time priority would cure that, but would let a flood of protocol frames
// starve the machine. So the control core stays an ordinary thread, and asks for a large share in short
// slices.
#pragma once

namespace meshtree::daemon {

/// For the calling thread, and those that it starts afterwards. It does what the kernel and the privileges
/// allow, and leaves a priority alone that the operator has chosen with nice or chrt.
void make_thread_urgent();

} // namespace meshtree::daemon
