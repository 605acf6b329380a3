// A failover runs code that has never run and takes memory that has never been touched. Each page of either
// is a fault, and in a virtual machine a few dozen of those take as long as all the rest. So they are taken
// first.
#pragma once

namespace meshtree::daemon {

/// The program's own code and that of the libraries that the protocols use, and this thread's stack and heap.
void warm_up();

} // namespace meshtree::daemon
