// Marks and outer headers on frames in mbufs.
#pragma once

#include <cstring>

#include "features/verdict.hpp"

struct rte_mbuf;

namespace meshtree::dataplane {

/// Writes the outer headers of one ingress switch.
class OuterHeader {
public:
    explicit OuterHeader(HostKey ingress)
        : rest_{ingress.bits() | std::uint64_t{__builtin_bswap16(ethertype_encapsulation)} << 48} {}

    /// Just before `frame`. The first six bytes of `egress` count.
    void write(std::uint8_t* frame, std::uint64_t egress) const {
        std::memcpy(frame - ethernet_header_size, &egress, sizeof egress);
        std::memcpy(frame - sizeof rest_, &rest_, sizeof rest_);
    }

private:
    std::uint64_t rest_; ///< The source and the EtherType.
};

/// Returns the form of the frame for the verdict's `rewritten` ports, or null if there is no buffer for it.
/// That is `frame` itself if no port wants it unchanged. No payload is copied for an outer header: two mbufs
/// share the buffer. The mark is inside the frame, so those two forms cannot.
rte_mbuf* rewrite(rte_mbuf* frame, const Verdict& verdict);

} // namespace meshtree::dataplane
