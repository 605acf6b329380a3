#include "link/hold_request.hpp"

#include "meshtree/ethernet.hpp"

namespace meshtree::link {
namespace {

using std::chrono::microseconds;

constexpr std::uint8_t wire_version = 1;
constexpr std::uint8_t request_type = 3; // The lower ones at this address are the edge's.

} // namespace

Bytes encode(Mac source, const HoldRequest& request) {
    Bytes frame;
    frame.reserve(2 * min_frame_size);
    Writer out{frame};
    out.mac(nearest_bridge_mac);
    out.mac(source);
    out.u16(ethertype_control);
    out.u8(wire_version);
    out.u8(request_type);
    out.u64(request.number);
    out.u32(request.length / microseconds{1});
    out.mac(request.leaving);
    frame.resize(min_frame_size);
    return frame;
}

std::optional<HoldRequest> decode(ByteView frame) {
    Reader in{frame};
    in.require(in.mac() == nearest_bridge_mac);
    in.mac();
    in.require(in.u16() == ethertype_control && in.u8() == wire_version && in.u8() == request_type);
    const HoldRequest request{in.u64(), microseconds{in.u32()}, in.mac()};
    return in.ok() ? std::optional{request} : std::nullopt;
}

} // namespace meshtree::link
