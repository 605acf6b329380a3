// What stands between the wire and any protocol: a rate limit on each port, and authentication.
//
// A trailer shows that a holder of the key made a frame, and its counter that it has not been seen before.
// Neither shows that the sender's run is the present one, and switches have no trusted clock. So a new sender
// must first answer a random challenge, as in RFC 8967. Its frames until then are lost, which the protocols
// survive.
//
// The messages of AMSTP's registrars pass other switches' workers unread, so they are signed and challenged
// from end to end.
#pragma once

#include <functional>
#include <map>

#include "link/auth/trailer.hpp"
#include "link/token_bucket.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::auth {

struct FilterConfig {
    /// A port with a switch of the mesh on it carries whole host tables, and may take this many times the
    /// rate.
    static constexpr unsigned mesh_factor = 100;

    unsigned frames_per_second = 2000; ///< For each port. Zero for no limit.
    KeyRing keys;                      ///< Empty for no authentication.
};

class AuthFilter {
public:
    /// Whether a frame is of one of our own protocols. Others, such as standard BPDUs, have no trailer.
    using Ours = std::function<bool(ByteView)>;

    /// `entropy` is secret, and never the same twice.
    AuthFilter(const std::vector<Mac>& port_addresses, FilterConfig config, Ours ours,
               std::string_view entropy);

    /// Neighbours stay known.
    void reconfigure(FilterConfig config) { config_ = std::move(config); }

    /// For a port that is added, under a new number or a vacant one.
    void add_port(PortId port, Mac address);

    /// The frame as the protocol is to see it, or an empty one. Appends challenges, answers and warnings.
    ByteView admit(Instant now, PortId port, bool on_mesh, ByteView frame, Effects& effects);
    /// The rate limit alone, for a host's answer to an address probe. Link-state frames share it, so that
    /// neither uses up what Hellos need.
    bool admits_management(Instant now, PortId port);
    /// As admit(), for Protocol::on_data_frame(). Hosts' frames pass as they are.
    ByteView admit_data(Instant now, PortId port, ByteView frame, Effects& effects);
    /// Whether the sender of the frame and this switch have lately refused each other for their keys.
    bool key_mismatch(Instant now, PortId port, ByteView frame) const;
    /// For every frame that is about to be sent, in order, the filter's own included.
    void sign(OutgoingFrame& frame);

    std::map<std::string, std::uint64_t> counters() const;

private:
    struct Peer {
        Trailer last;
        Instant heard_at;
        bool proven = false;
        std::uint64_t nonce = 0;
        Instant ask_after{};
    };

    using Peers = std::vector<Peer>;

    struct Port {
        Mac address;
        Trailer own;
        TokenBucket bucket;
        TokenBucket management_bucket;
        Peers peers;
        Instant warn_after{};
        Instant refuse_after{};
        Mac mismatched; ///< The source address of the latest sender with other keys.
        Instant mismatched_until{};
    };

    /// An ABridge whose messages are relayed to us.
    struct RemotePeer {
        Peers runs;
        Instant heard_at;
    };

    static constexpr std::size_t max_peers = 16;
    static constexpr std::size_t max_remote_peers = 4096; // As many as a core has.

    ByteView authenticate(Instant now, PortId port, ByteView frame, Effects& effects);
    void refuse(Instant now, PortId id, ByteView frame, Effects& effects);
    bool is_refused_by_sender(Instant now, PortId id, ByteView frame, bool verified);
    bool is_fresh(Instant now, PortId id, Trailer trailer, ByteView frame, Effects& effects);
    Peers& runs_of(Instant now, Mac bridge);
    Peer& peer_for(Instant now, Peers& peers, Sender sender);
    void warn(Instant now, PortId id, const char* text, Effects& effects);
    std::uint64_t random();

    FilterConfig config_;
    Ours ours_;
    Key entropy_;
    std::uint64_t draws_ = 0;
    std::vector<Port> ports_;
    Trailer relayed_; // Our own, towards every remote peer.
    std::map<Mac, RemotePeer> remote_peers_;
    std::uint64_t over_rate_ = 0;
    std::uint64_t unauthentic_ = 0;
    std::uint64_t replayed_ = 0;
    std::uint64_t unproven_ = 0;
};

} // namespace meshtree::auth
