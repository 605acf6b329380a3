// The targets for bytes that come from the wire or the kernel.
#include <array>
#include <cstring>

#include <linux/netlink.h>

#include "../unit/guard/rewrite.hpp"
#include "amstp/arp/host_frames.hpp"
#include "base/printable.hpp"
#include "features/flow_hash.hpp"
#include "hosts/address_probe.hpp"
#include "link/auth/filter.hpp"
#include "meshtree/amstp/view.hpp"
#include "mtp/record.hpp"
#include "ports/kernel/netlink.hpp"
#include "ports/offload/segmenter.hpp"
#include "switches.hpp"
#include "target.hpp"

namespace meshtree::fuzz {
namespace {

/// A kernel interface hands over what is sent to a protocol's address, whatever tag it has.
bool is_read_as_ours(ByteView frame) {
    const Mac to = Reader{frame}.mac();
    if (to == bridge_group_mac) {
        return !std::holds_alternative<amstp::Standard>(amstp::decode(frame));
    }
    return amstp::decode_message(frame) || (is_protocol_frame(PuntFilter::mesh, to, ethertype_control) &&
                                            (link::decode(frame) || test::rewrite_edge(frame) ||
                                             test::rewrite_mtp(frame) || test::rewrite_fastpath(frame)));
}

void codecs(ByteView frame) {
    require(!is_read_as_ours(frame) || auth::is_ours(frame) || auth::is_relayed(frame),
            "what is read as ours needs a trailer");
    // The first writing drops what was passed over, and may be longer than a frame: names become printable.
    if (const auto once = test::rewrite(frame)) {
        const auto twice = test::rewrite(*once);
        require(twice || stp::has_own_extension(frame), "what was written can be read");
        require(!twice || test::rewrite(*twice) == twice, "reading and writing change nothing more");
    }
    read_address_reply(frame);
    mtp::is_hello(frame);
    amstp::is_hello(frame);
    fastpath::is_keep_alive(frame);
    if (const auto record = mtp::read_record(frame)) {
        for (const mtp::RecordedVid& vid : record->vids) {
            require(vid.prefix_costs().size() == vid.ports.size() + 1, "each hop has a cost");
        }
    }
    const std::string name = printable(frame);
    require(std::ranges::none_of(name, [](unsigned char c) { return c < ' ' || c == 0x7f; }),
            "a name is printable");
}

/// The input is a frame. It comes as it is, and then signed by a holder of the key who has not been
/// challenged.
void gate(ByteView input) {
    static const auth::Key key{"the-old-key-of-the-mesh"};
    auth::AuthFilter gate{{Mac{2}}, {0, {key}}, [](ByteView) { return true; }, "entropy"};
    Bytes forged{input.begin(), input.end()};
    auth::sign(forged, key, {1, 1});
    Effects effects;
    for (const ByteView frame : {input, ByteView{forged}}) {
        require(gate.admit({}, PortId{}, true, frame, effects).empty(), "no stranger's frame is let in");
        require(gate.admit_data({}, PortId{}, frame, effects).empty() || !amstp::decode_message(frame),
                "no stranger's message reaches a registrar");
    }
    for (OutgoingFrame& reply : effects.frames) {
        gate.sign(reply);
        require(auth::decode(reply.bytes) && auth::verify(reply.bytes, {key}),
                "a reply is a signed challenge");
    }
}

void resolution(ByteView frame) {
    if (!is_resolution(frame)) {
        return;
    }
    const amstp::Resolution said = amstp::read_resolution(frame);
    if (said.wanted) {
        require(said.claimed.has_value(), "whoever asks has an address");
        const amstp::Station owner{Mac{0x0600'0000'0001}, *said.wanted, said.tag};
        const Bytes reply = amstp::write_reply(owner, {}, {said.source, *said.claimed, said.tag});
        require(is_resolution(reply), "the reply is ARP or neighbour discovery");
    }
}

/// The kernel's header, and then the frame.
void offload(ByteView input) {
    dataplane::Offload header;
    if (input.size() < sizeof header + ethernet_header_size) {
        return;
    }
    std::memcpy(&header, input.data(), sizeof header);
    Bytes frame{input.begin() + sizeof header, input.end()};
    if (dataplane::Segmenter segmenter; segmenter.start(frame, header)) {
        std::size_t payload = 0;
        std::size_t headers = 0;
        while (!segmenter.done()) {
            const dataplane::Segment segment = segmenter.next();
            payload += segment.payload.size();
            headers = segment.headers.size();
        }
        require(headers + payload == frame.size(), "the segments hold the whole payload");
    }
    dataplane::complete_checksum(frame, header);
}

void flow_hash(ByteView frame) {
    if (frame.size() >= ethernet_header_size) {
        dataplane::flow_hash(frame, 1);
    }
}

void netlink(ByteView input) {
    const Bytes aligned{input.begin(), input.end()};
    const auto* message = reinterpret_cast<const nlmsghdr*>(aligned.data());
    // The length of the whole is the kernel's to get right.
    if (aligned.size() >= sizeof *message && message->nlmsg_len >= sizeof *message &&
        message->nlmsg_len <= aligned.size()) {
        dataplane::parse_interface(*message);
    }
}

} // namespace

std::span<const Target> targets() {
    static constexpr std::array all{
        Target{"codecs", codecs},
        Target{"mtp", [](ByteView steps) { run_switch("mtp", steps); }},
        Target{"rstp", [](ByteView steps) { run_switch("rstp", steps); }},
        Target{"amstp", [](ByteView steps) { run_switch("amstp", steps); }},
        Target{"fastpath", [](ByteView steps) { run_switch("fastpath", steps); }},
        Target{"gate", gate},
        Target{"resolution", resolution},
        Target{"offload", offload},
        Target{"flow-hash", flow_hash},
        Target{"netlink", netlink},
    };
    return all;
}

} // namespace meshtree::fuzz
