// How many frames may wait where. The pools are sized from these, so that a full queue starves no other.
#pragma once

namespace meshtree::dataplane {

inline constexpr unsigned burst_size = 64;
/// From a kernel interface. More would leave the cache.
inline constexpr unsigned super_frames_in_a_burst = 4;
inline constexpr unsigned buffers_in_a_super_frame = 33;
inline constexpr unsigned vhost_burst_size = 32;        ///< The library's most. Each may be a super-frame.
inline constexpr unsigned protocol_ring_size = 256;     ///< In each direction, for each queue.
inline constexpr unsigned control_data_ring_size = 256; ///< The same, for data to and from the control core.
inline constexpr unsigned tx_ring_size = 512;
inline constexpr unsigned pool_cache_size = 512; ///< DPDK's most.
/// For each worker: 2 Gb/s for the usual hold. It draws on no pool.
inline constexpr unsigned hold_queue_bytes = 16 << 20;

} // namespace meshtree::dataplane
