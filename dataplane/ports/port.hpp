// A port as the workers and the control core see it, whatever is behind it. Calls are per burst.
#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "meshtree/ethernet.hpp"
#include "meshtree/mac.hpp"
#include "meshtree/port.hpp"

struct rte_mbuf;

namespace meshtree::dataplane {

struct Offload;

/// 1500 bytes of payload behind two tags, without the FCS.
inline constexpr std::uint32_t standard_frame_size = 1522;

/// What a switch asks of every port.
struct PortNeeds {
    PuntFilter punt_filter = PuntFilter::mesh;
    std::uint32_t encapsulation = 0; ///< Bytes that it adds to a host's frame, and so to the MTU.
    bool flood_tag = false;          ///< It would like room for that too, but can do without.
    bool control_data = false;       ///< The control core takes and sends data frames, which need buffers.
    std::uint32_t mtu = 1500;        ///< Of the hosts.
    Mac hello_group = protocol_group_mac(0); ///< A NIC steers these to a queue of their own, if it can.

    PortNeeds with_mtu(std::uint32_t bytes) const {
        return {punt_filter, encapsulation, flood_tag, control_data, bytes, hello_group};
    }
    /// With two tags and the encapsulation.
    std::uint32_t frame_size() const { return mtu + (standard_frame_size - 1500) + encapsulation; }
    std::uint32_t tag_room() const { return flood_tag ? flood_tag_size : 0; }
};

/// A path for protocol frames that bypasses the workers and the data queues. The control core alone uses it.
class ProtocolPath {
public:
    virtual ~ProtocolPath() = default;

    /// Readable when receive() has something.
    virtual int descriptor() const = 0;
    /// The next frame, valid until the next call, or nothing. A frame that is too long is cut to a size
    /// that is still more than max_protocol_frame_size.
    virtual std::span<const std::uint8_t> receive() = 0;
    /// Never blocks. False if the frame was not sent.
    virtual bool send(std::span<const std::uint8_t> frame) = 0;
};

/// Frames are as on the wire, both ways: tags in place, checksums complete, none larger than the MTU allows.
/// Super-frames are the exception. Each queue belongs to one worker.
class Port {
public:
    virtual ~Port() = default;

    virtual const std::string& name() const = 0;
    virtual Mac mac() const = 0;
    virtual std::uint16_t receive_queues() const = 0;
    virtual std::uint16_t transmit_queues() const = 0;

    virtual std::uint16_t receive(std::uint16_t queue, std::span<rte_mbuf*> frames) = 0;
    /// Never blocks and never writes to a frame, which may be shared. Returns how many frames it took, from
    /// the front; the rest remain the caller's.
    virtual std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) = 0;

    /// Becomes readable when the queue has frames, or is -1 if the queue can only be polled.
    virtual int wake_descriptor(std::uint16_t queue) const = 0;
    /// Called with true before a worker waits for the wake descriptor, and with false afterwards.
    virtual void watch(std::uint16_t /*queue*/, bool /*waiting*/) {}

    /// Longer frames must not be handed to transmit(). It is at least `standard_frame_size`.
    virtual std::uint32_t largest_frame() const { return std::numeric_limits<std::uint32_t>::max(); }
    /// Less than that where only a send can tell the limit.
    virtual std::uint32_t largest_known_frame() const { return largest_frame(); }

    /// See offload/super_frame.hpp. A worker segments those that the port does not take.
    virtual bool receives_super_frames() const { return false; }
    virtual bool takes_super_frame(const Offload& /*offload*/) const { return false; }

    /// For the control core.
    virtual LinkState link() = 0;
    /// Null where protocol frames arrive among the data, and pass through the workers.
    virtual ProtocolPath* protocol_path() = 0;
    /// Frames lost inside the port or its device, by the name of the reason. For the control core.
    virtual std::map<std::string, std::uint64_t> drops() = 0;
    /// How often it has found its interface, its device or its peer again. For the control core.
    virtual std::uint64_t reconnections() const { return 0; }
    /// Takes the link down, so that the far end notices, or up again. False if it cannot. It may block.
    virtual bool set_carrier(bool /*on*/) { return false; }
    /// How a device has been set up, for the log.
    virtual std::string description() const { return {}; }
    /// What the operator should know of it.
    virtual std::vector<std::string> warnings() const { return {}; }
};

} // namespace meshtree::dataplane
