#include "ports/offload/segmenter.hpp"

#include <algorithm>

#include <netinet/in.h>
#include <netinet/tcp.h>

namespace meshtree::dataplane {

bool Segmenter::start(std::span<const std::uint8_t> frame, const Offload& offload) {
    rest_ = {};
    const auto stack = find_headers(frame, offload);
    if (!stack || offload.segmentation == Offload::none || offload.segment_size == 0 ||
        stack->size + offload.segment_size > 0xffff) {
        return false;
    }
    frame_ = frame;
    rest_ = frame.subspan(stack->size);
    offload_ = offload;
    stack_ = *stack;
    count_ = 0;
    return !done();
}

Segment Segmenter::next() {
    const auto payload = rest_.first(std::min<std::size_t>(rest_.size(), offload_.segment_size));
    rest_ = rest_.subspan(payload.size());

    std::ranges::copy(frame_.first(stack_.size), headers_.begin());
    const InternetSum payload_sum = InternetSum{}.add(payload);
    // From the inside out, as an outer checksum covers the inner ones.
    for (std::size_t i = stack_.depth; i-- > 0;) {
        finish(stack_.layers[i], payload.size(), payload_sum);
    }
    ++count_;
    return {std::span{headers_}.first(stack_.size), payload};
}

void Segmenter::finish(const Layer& layer, std::size_t payload_size, InternetSum payload_sum) {
    const auto header = std::span{headers_}.first(stack_.size).subspan(layer.offset);
    const auto length = static_cast<std::uint32_t>(header.size() + payload_size);
    const auto transport_sum = [&](std::uint32_t protocol) {
        return payload_sum.add(header).add(layer.addresses).add(protocol).add(length);
    };

    switch (layer.kind) {
    case Layer::Kind::ipv4:
        store16(header, 2, length);
        store16(header, 4, load16(header, 4) + count_);
        store16(header, 10, 0);
        store16(header, 10, InternetSum{}.add(header.first(std::size_t{4} * (header[0] & 0xf))).checksum());
        break;
    case Layer::Kind::ipv6:
        store16(header, 4, length - 40);
        break;
    case Layer::Kind::tcp:
        advance_tcp(header);
        store16(header, 16, 0);
        store16(header, 16, transport_sum(IPPROTO_TCP).checksum());
        break;
    case Layer::Kind::udp:
        store16(header, 4, length);
        store16(header, 6, 0);
        store16(header, 6, transport_sum(IPPROTO_UDP).udp_checksum());
        break;
    case Layer::Kind::udp_without_checksum:
        store16(header, 4, length);
        break;
    case Layer::Kind::gre_with_checksum:
        store16(header, 4, 0);
        store16(header, 4, payload_sum.add(header).checksum());
        break;
    }
}

void Segmenter::advance_tcp(std::span<std::uint8_t> header) const {
    constexpr unsigned congestion_window_reduced = 0x80;
    const std::size_t sequence =
        (std::size_t{load16(header, 4)} << 16 | load16(header, 6)) + count_ * offload_.segment_size;
    store16(header, 4, sequence >> 16);
    store16(header, 6, sequence);
    if (!done()) {
        header[13] &= static_cast<std::uint8_t>(~(TH_FIN | TH_PUSH));
    }
    if (count_ > 0 && (offload_.segmentation & Offload::ecn) != 0) {
        header[13] &= static_cast<std::uint8_t>(~congestion_window_reduced);
    }
}

} // namespace meshtree::dataplane
