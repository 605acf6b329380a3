// The flood tag on mesh links. Inside a switch a flooded unicast frame is marked by the group bit of its
// source address, so the pipelines need know nothing of the tag: it replaces the mark as a frame leaves, and
// becomes the mark again as one enters.
//
// Bridges and tunnels drop a frame with the mark. The tag is a whole outer header because they also learn: a
// flood may go back over the link that its frame came by, and would teach them its host on the wrong side.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "meshtree/view.hpp"
#include "ports/stats.hpp"
#include "ports/tx_buffer.hpp"
#include "runtime/header.hpp"

namespace meshtree::dataplane {

/// One of the view's ports that use the tag.
class FloodTagger {
public:
    /// A frame that the tag would make longer than `largest_frame` keeps its mark.
    FloodTagger(const FloodTagging& tagging, PortId port, std::uint32_t largest_frame)
        : source_{tagging.source}, every_frame_{tagging.every_frame.contains(port)},
          largest_frame_{largest_frame} {}

    bool wants(Header header, std::size_t length) const {
        return every_frame_ || (header.marked() && length + flood_tag_size <= largest_frame_);
    }
    /// Fills the room at the start, and takes any mark off the frame that follows.
    void write(std::span<std::uint8_t> tag_and_frame) const;

    /// Takes the frame, and returns it as it is to leave. Null if there is no buffer for a copy.
    rte_mbuf* tag(rte_mbuf* frame) const;
    /// The same for a whole buffer. Counts the frames that are lost.
    void tag(TxBuffer& buffer, std::uint32_t port_limit, PortStats& stats) const;

private:
    Mac source_;
    bool every_frame_;
    std::uint32_t largest_frame_;
};

inline bool has_flood_tag(Header header) {
    return header.destination_address() == HostKey{flood_tag_mac} && header.type() == ethertype_encapsulation;
}

/// Takes a frame that has the tag, and returns it without. Null if there is no buffer for a copy.
rte_mbuf* strip_flood_tag(rte_mbuf* frame);

} // namespace meshtree::dataplane
