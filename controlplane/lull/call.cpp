#include "lull/call.hpp"

#include "meshtree/ethernet.hpp"

namespace meshtree::lull {
namespace {

using std::chrono::microseconds;

constexpr std::uint8_t wire_version = 1;
constexpr std::uint8_t call_type = 3; // The lower ones at this address are the edge's.

} // namespace

Bytes encode(Mac source, const Call& call) {
    Bytes frame;
    frame.reserve(2 * min_frame_size);
    Writer out{frame};
    out.mac(nearest_bridge_mac);
    out.mac(source);
    out.u16(ethertype_mtp);
    out.u8(wire_version);
    out.u8(call_type);
    out.u64(call.number);
    out.u32(call.length / microseconds{1});
    out.mac(call.leaving);
    frame.resize(min_frame_size);
    return frame;
}

std::optional<Call> decode(ByteView frame) {
    Reader in{frame};
    in.require(in.mac() == nearest_bridge_mac);
    in.mac();
    in.require(in.u16() == ethertype_mtp && in.u8() == wire_version && in.u8() == call_type);
    const Call call{in.u64(), microseconds{in.u32()}, in.mac()};
    return in.ok() ? std::optional{call} : std::nullopt;
}

} // namespace meshtree::lull
