// One switch of any protocol, among neighbours that say whatever a test wants. They keep up the sessions and
// the numbering, without which the switch would turn all of it away at the door.
#pragma once

#include <array>
#include <memory>
#include <string>

#include "amstp/codec.hpp"
#include "fastpath/codec.hpp"
#include "mtp/codec.hpp"
#include "protocols/module.hpp"

namespace meshtree::test {

class Neighbours {
public:
    static constexpr Mac self{0x0200'0000'0001};
    static constexpr std::size_t max_hosts = 64;
    static constexpr std::size_t port_count = 4;

    /// The one on that port. Each is a better root than the switch.
    static BridgeId id(PortId port) { return {0, Mac{0x0200'0000'000a + index(port)}}; }

    /// Every port has carrier, and nobody has spoken yet.
    Neighbours(std::string protocol, PortSet declared_hosts);

    /// Says Hello, and so opens a session.
    void greet(PortId port);
    /// In the protocol's own words.
    void claim_root(PortId port);
    /// A segment is given the session, and the next number.
    void send(PortId port, Bytes frame);
    /// Lets time pass and the switch run. `attentive` neighbours acknowledge what it has sent them.
    const Effects& turn(Duration time, PortSet attentive = PortSet::first(port_count));

    static Bytes segment(const std::vector<mtp::Message>& messages);
    static Bytes segment(const std::vector<fastpath::Message>& messages);
    static Bytes segment(const std::vector<amstp::Record>& records);

    Protocol& subject() { return *subject_; }
    Instant now() const { return now_; }
    /// All that it has been sent is added, if this is set.
    std::vector<OutgoingFrame>* recording = nullptr;

private:
    static constexpr std::size_t streams = 4;

    struct Session {
        link::SessionId theirs = 0;
        std::array<std::uint32_t, streams> sent{};
        std::array<std::uint32_t, streams> received{};
        std::array<bool, streams> owed{};
    };

    void hear(const OutgoingFrame& frame);
    void acknowledge(PortId port, std::size_t stream);

    std::string protocol_;
    std::unique_ptr<Protocol> subject_;
    std::array<Session, port_count> sessions_{};
    Instant now_{std::chrono::hours{1}};
    Effects effects_;
};

} // namespace meshtree::test
