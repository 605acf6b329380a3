// Cuts a TCP or UDP super-frame into the frames that a network card would have sent. It yields one at a time,
// because a super-frame can be more than a burst. rte_gso is no help here: it knows neither IPv6 nor UDP
// segmentation, and leaves every checksum to the card.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "ports/offload/header_stack.hpp"
#include "ports/offload/offload.hpp"

namespace meshtree::dataplane {

/// A frame in two parts, so that the payload is copied only once. `headers` has at least the addresses.
struct Segment {
    std::span<const std::uint8_t> headers;
    std::span<const std::uint8_t> payload;
};

class Segmenter {
public:
    /// The frame must stay as it is until done(). False if it cannot be segmented.
    bool start(std::span<const std::uint8_t> frame, const Offload& offload);

    bool done() const { return rest_.empty(); }

    /// Valid until the next call.
    Segment next();

private:
    void finish(const Layer& layer, std::size_t payload_size, InternetSum payload_sum);
    void advance_tcp(std::span<std::uint8_t> header) const;

    std::span<const std::uint8_t> frame_;
    std::span<const std::uint8_t> rest_; ///< The payload that is still to come.
    Offload offload_;
    HeaderStack stack_;
    std::size_t count_ = 0; ///< Of segments before the present one.
    std::array<std::uint8_t, HeaderStack::max_size> headers_{};
};

} // namespace meshtree::dataplane
