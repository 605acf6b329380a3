#include "neighbours.hpp"

#include <algorithm>
#include <utility>

#include "amstp/config.hpp"
#include "edge/messages.hpp"

namespace meshtree::test {
namespace {

using namespace std::chrono_literals;

constexpr link::SessionId own_session = 7;
constexpr stp::Times times{{}, 20s, 2s, 15s};

struct Heading {
    link::SessionId session = 0;
    std::optional<std::size_t> stream; ///< None in a Hello.
    std::uint32_t sequence = 0;
    bool numbered = false;
};

/// Nothing unless the frame is a valid Hello or segment.
std::optional<Heading> heading_of(ByteView frame) {
    const auto read = [](const auto& what) -> std::optional<Heading> {
        if constexpr (requires { what.records; }) {
            return Heading{what.header.session, 0, what.header.sequence, !what.records.empty()};
        } else if constexpr (requires { what.messages; }) {
            return Heading{what.header.session, static_cast<std::size_t>(what.header.stream),
                           what.header.sequence, what.numbered};
        } else if constexpr (requires { what.session; }) {
            return Heading{what.session};
        } else {
            return std::nullopt;
        }
    };
    const Mac to = Reader{frame}.mac();
    if (to == bridge_group_mac) {
        return std::visit(read, amstp::decode(frame));
    }
    return to == mtp::group_mac ? std::visit(read, mtp::decode(frame))
                                : std::visit(read, fastpath::decode(frame));
}

amstp::Sender abridge(PortId port) {
    const BridgeId id = Neighbours::id(port);
    return {id.mac, id, PortId{}, times, amstp::inert_record(128)};
}

} // namespace

Neighbours::Neighbours(std::string protocol, PortSet declared_hosts) : protocol_{std::move(protocol)} {
    BridgeConfig config{.name = "subject", .mac = self, .max_hosts = max_hosts};
    config.options.get<amstp::Config>().registrar = true;
    for (const PortId port : PortSet::first(port_count)) {
        config.ports.push_back({.mac = self, .declared_host = declared_hosts.contains(port)});
    }
    subject_ = protocols::make_protocol(protocol_, config);
    for (const PortId port : PortSet::first(port_count)) {
        subject_->on_link(now_, port, {true, 10'000});
    }
    turn(0s);
}

void Neighbours::greet(PortId port) {
    if (protocol_ != "rstp") {
        send(port, edge::encode(id(port).mac, edge::Probe{.from = {id(port)}, .proof = true}));
    }
    const link::Hello hello{.bridge = id(port),
                            .port = 1,
                            .cost = 1,
                            .session = own_session,
                            .heard = sessions_[index(port)].theirs,
                            .interval = 1min};
    if (protocol_ == "mtp") {
        send(port, mtp::encode(id(port).mac, hello));
    } else if (protocol_ == "amstp") {
        send(port, amstp::encode(abridge(port), hello));
    } else if (protocol_ == "fastpath") {
        send(port, fastpath::encode(id(port).mac, hello));
    }
}

void Neighbours::claim_root(PortId port) {
    const BridgeId root = id(port);
    const stp::PortIdentifier from = stp::port_identifier(128, PortId{});
    const stp::Message claim{
        .priority{root, 0, root, from}, .times = times, .learning = true, .forwarding = true};
    if (protocol_ == "mtp") {
        send(port, segment(std::vector<mtp::Message>{mtp::Offer{0, mtp::Vid{root}}, mtp::Join{1}}));
    } else if (protocol_ == "amstp") {
        send(port,
             segment(std::vector<amstp::Record>{
                 {.distance{root}, .flags = stp::flags_of(claim), .remaining_hops = 20, .base = true}}));
    } else if (protocol_ == "fastpath") {
        send(port, segment(std::vector<fastpath::Message>{
                       fastpath::TreePosition{.root = root, .port = from, .lock_time = 500ms, .epoch = 1}}));
    } else {
        send(port, stp::encode(root.mac, {.message = claim}));
    }
}

void Neighbours::send(PortId port, Bytes frame) {
    Session& session = sessions_[index(port)];
    if (const auto heading = heading_of(frame); heading && heading->stream) {
        const std::size_t stream = *heading->stream;
        const bool bpdu = stp::has_own_extension(frame);
        Bytes header;
        Writer out{header};
        out.u32(own_session);
        out.u32(session.theirs);
        if (!bpdu) {
            out.u8(stream);
        }
        out.u32(heading->numbered ? session.sent[stream]++ : session.sent[stream]);
        out.u32(session.received[stream]);
        std::ranges::copy(header, frame.begin() + (bpdu ? 59 : 18));
    }
    subject_->on_frame(now_, port, frame);
    if (recording != nullptr) {
        recording->push_back({port, std::move(frame)});
    }
}

const Effects& Neighbours::turn(Duration time, PortSet attentive) {
    effects_.clear();
    subject_->advance(now_ += time, effects_);
    for (const OutgoingFrame& frame : effects_.frames) {
        if (attentive.contains(frame.port)) {
            hear(frame);
        }
    }
    for (const PortId port : attentive) {
        for (std::size_t stream = 0; stream < streams; ++stream) {
            if (std::exchange(sessions_[index(port)].owed[stream], false)) {
                acknowledge(port, stream);
            }
        }
    }
    return effects_;
}

void Neighbours::hear(const OutgoingFrame& frame) {
    Session& session = sessions_[index(frame.port)];
    const auto heading = heading_of(frame.bytes);
    if (heading && heading->session != session.theirs) {
        session = {heading->session};
    }
    if (heading && heading->numbered) {
        std::uint32_t& received = session.received[*heading->stream];
        received += heading->sequence == received ? 1 : 0;
        session.owed[*heading->stream] = true;
    }
}

void Neighbours::acknowledge(PortId port, std::size_t stream) {
    if (protocol_ == "mtp") {
        send(port, mtp::encode(id(port).mac, {.stream = static_cast<mtp::Stream>(stream)}, {}));
    } else if (protocol_ == "fastpath") {
        send(port, fastpath::encode(id(port).mac, {.stream = static_cast<fastpath::Stream>(stream)}, {}));
    } else {
        send(port, amstp::encode(abridge(port), {}, {}, false));
    }
}

Bytes Neighbours::segment(const std::vector<mtp::Message>& messages) {
    Bytes bytes;
    for (const mtp::Message& message : messages) {
        mtp::append(bytes, message);
    }
    // Any message is taken on any stream.
    return mtp::encode(id({}).mac, {}, bytes);
}

Bytes Neighbours::segment(const std::vector<fastpath::Message>& messages) {
    Bytes bytes;
    for (const fastpath::Message& message : messages) {
        fastpath::append(bytes, message);
    }
    return fastpath::encode(id({}).mac, {.stream = fastpath::stream_of(messages.front())}, bytes);
}

Bytes Neighbours::segment(const std::vector<amstp::Record>& records) {
    Bytes bytes;
    for (const amstp::Record& record : records) {
        amstp::append(bytes, record);
    }
    return amstp::encode(abridge({}), {}, bytes, false);
}

} // namespace meshtree::test
