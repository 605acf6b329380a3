#include "amstp/arp/message.hpp"

#include "meshtree/amstp/view.hpp"

namespace meshtree::amstp {
namespace {

constexpr std::uint8_t version = 1;
constexpr std::uint8_t router_bit = 0x01;
constexpr std::uint8_t forwarded_bit = 0x02;

} // namespace

Bytes encapsulate(Mac egress, Mac ingress, ByteView frame) {
    Bytes bytes;
    bytes.reserve(outer_header_size + std::max(frame.size(), min_frame_size));
    Writer out{bytes};
    out.mac(egress);
    out.mac(ingress);
    out.u16(ethertype_encapsulation);
    out.bytes(frame);
    return bytes;
}

Bytes encode(Mac to, const Message& message) {
    Bytes frame = encapsulate(to, message.sender, {});
    Writer out{frame};
    out.mac(all_registrars_mac);
    out.mac(message.sender);
    out.u16(ethertype_control);
    out.u8(version);
    out.u8(static_cast<std::uint8_t>(message.kind));
    out.u16((message.router ? router_bit : 0U) | (message.forwarded ? forwarded_bit : 0U));
    out.u16(message.address.vlan);
    out.u64(message.address.high);
    out.u64(message.address.low);
    out.mac(message.host);
    out.mac(message.bridge);
    out.u32(message.request);
    out.u32(message.lifetime_ms);
    frame.resize(outer_header_size + min_frame_size);
    return frame;
}

std::optional<Message> decode_message(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    Message message{.sender = in.mac()};
    in.require(!destination.is_group() && !message.sender.is_group());
    in.require(in.u16() == ethertype_encapsulation && in.mac() == all_registrars_mac &&
               in.mac() == message.sender && in.u16() == ethertype_control && in.u8() == version);
    message.kind = Message::Kind{in.u8()};
    const std::uint16_t flags = in.u16();
    message.router = (flags & router_bit) != 0;
    message.forwarded = (flags & forwarded_bit) != 0;
    const std::uint16_t vlan = in.u16();
    message.address = {in.u64(), in.u64(), vlan};
    message.host = in.mac();
    message.bridge = in.mac();
    message.request = in.u32();
    message.lifetime_ms = in.u32();

    const bool hostless = message.kind == Message::Kind::query || message.kind == Message::Kind::miss;
    in.require(message.kind <= Message::Kind::moved && vlan <= 0xfff && message.address.unicast() &&
               !message.host.is_group() && (hostless || message.host != Mac{}));
    return in.ok() ? std::optional{message} : std::nullopt;
}

} // namespace meshtree::amstp
