// Two things that DPDK's memif driver leaves undone, and for which it has no hook. As a plug-in it looks
// EAL's functions up in the program first, so three of those are wrapped here.
//
// When a peer goes, it raises no event, and unmaps the shared rings at once. But in between it unregisters
// its control socket, which is a moment to wait for the workers.
//
// When a server is closed, its listening socket stays open and registered, with a pointer to freed memory.
// The name could not be used again, and the next client to call would crash the switch.
#pragma once

#include <rte_version.h>

// The wrappers depend on the order of the driver's calls, which is the same from 22.11 to 26.07. Read
// memif_disconnect() and memif_socket_remove_device() of a later release before this is raised.
#define MESHTREE_WRAPS_MEMIF (RTE_VERSION < RTE_VERSION_NUM(26, 11, 0, 0))

namespace meshtree::dataplane {

/// `handler` is called after a port has been marked as disconnected, and before its rings are unmapped.
void on_memif_disconnection(void (*handler)());

} // namespace meshtree::dataplane
