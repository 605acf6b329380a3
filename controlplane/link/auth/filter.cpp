#include "link/auth/filter.hpp"

#include <tuple>

#include "link_state/messages.hpp"
#include "meshtree/ethernet.hpp"

namespace meshtree::auth {
namespace {

using namespace std::chrono_literals;

constexpr Duration burst = 250ms;
constexpr Duration between_challenges = 5ms;
constexpr Duration between_refusals = 100ms;
constexpr Duration mismatch_lifetime = 1s;
/// Well over what a switch sends.
constexpr Duration management_gap = 125us;

Mac source_of(ByteView frame) {
    Reader in{frame};
    in.mac();
    return in.mac();
}

} // namespace

AuthFilter::AuthFilter(const std::vector<Mac>& port_addresses, FilterConfig config, Ours ours,
                       std::string_view entropy)
    : config_{std::move(config)}, ours_{std::move(ours)}, entropy_{entropy} {
    for (const Mac address : port_addresses) {
        add_port(port_at(ports_.size()), address);
    }
    relayed_.sender = random();
}

void AuthFilter::add_port(PortId port, Mac address) {
    ports_.resize(std::max(ports_.size(), index(port) + 1));
    ports_[index(port)] = {.address = address, .own{.sender = random()}};
}

ByteView AuthFilter::admit(Instant now, PortId port, bool on_mesh, ByteView frame, Effects& effects) {
    const Mac destination = Reader{frame}.mac();
    Port& state = ports_[index(port)];
    if (destination == link_state::group_mac) {
        return admits_management(now, port) ? authenticate(now, port, frame, effects) : ByteView{};
    }
    const std::int64_t rate =
        std::int64_t{config_.frames_per_second} * (on_mesh ? FilterConfig::mesh_factor : 1);
    if (rate != 0 && !state.bucket.take(now, Duration{1s} / rate, burst)) {
        ++over_rate_;
        warn(now, port, "protocol frames come too fast, and some are dropped; see --protocol-rate", effects);
        return {};
    }
    const bool guarded = destination == challenge_group_mac || ours_(frame);
    return guarded ? authenticate(now, port, frame, effects) : frame;
}

bool AuthFilter::admits_management(Instant now, PortId port) {
    const bool within_rate = ports_[index(port)].management_bucket.take(now, management_gap, burst);
    over_rate_ += within_rate ? 0 : 1;
    return within_rate;
}

ByteView AuthFilter::admit_data(Instant now, PortId port, ByteView frame, Effects& effects) {
    return is_relayed(frame) && ours_(frame) ? authenticate(now, port, frame, effects) : frame;
}

ByteView AuthFilter::authenticate(Instant now, PortId port, ByteView frame, Effects& effects) {
    const bool challenge = is_challenge(frame);
    const bool lenient =
        config_.keys.empty() || !std::ranges::all_of(config_.keys, &std::optional<Key>::has_value);
    const std::optional<Trailer> trailer = verify(frame, config_.keys);
    if (!trailer && !lenient) {
        ++unauthentic_;
        warn(now, port, "protocol frames without our key are dropped; check --key-file at both ends",
             effects);
        refuse(now, port, frame, effects);
        return {};
    }
    if (lenient && is_refused_by_sender(now, port, frame, trailer.has_value())) {
        ++unauthentic_;
        warn(now, port,
             "the neighbour has a key that this switch does not use; check --key-file at both ends", effects);
        return {};
    }
    const bool fresh = trailer && is_fresh(now, port, *trailer, frame, effects);
    if (challenge || !(fresh || lenient)) {
        return {};
    }
    return trailer ? frame.first(frame.size() - trailer_size) : frame;
}

/// A sender with no key would take our frames, and block its port as one-way. So it is told, by a challenge
/// that nobody can answer.
void AuthFilter::refuse(Instant now, PortId id, ByteView frame, Effects& effects) {
    Port& port = ports_[index(id)];
    if (is_relayed(frame)) {
        return;
    }
    port.mismatched = source_of(frame);
    port.mismatched_until = now + mismatch_lifetime;
    if (!is_challenge(frame) && now >= port.refuse_after) {
        port.refuse_after = now + between_refusals;
        effects.frames.push_back({id, encode(port.address, Challenge{})});
    }
}

bool AuthFilter::is_refused_by_sender(Instant now, PortId id, ByteView frame, bool verified) {
    Port& port = ports_[index(id)];
    if (verified && config_.keys.front()) {
        return false;
    }
    if (!is_relayed(frame) && decode(frame) == Challenge{}) {
        port.mismatched = source_of(frame);
        port.mismatched_until = now + mismatch_lifetime;
    }
    return key_mismatch(now, id, frame);
}

bool AuthFilter::key_mismatch(Instant now, PortId port, ByteView frame) const {
    return now < ports_[index(port)].mismatched_until && source_of(frame) == ports_[index(port)].mismatched;
}

bool AuthFilter::is_fresh(Instant now, PortId id, Trailer trailer, ByteView frame, Effects& effects) {
    Port& port = ports_[index(id)];
    const bool relayed = is_relayed(frame);
    Reader addresses{frame};
    const Mac to = addresses.mac();
    const Mac from = addresses.mac();
    const Sender own = (relayed ? relayed_ : port.own).sender;
    // Any core port will do for a relayed frame: the neighbour has a way to where this one came from.
    const auto reply = [&](const Challenge& challenge) {
        effects.frames.push_back(
            {id, relayed ? encode(to, from, challenge) : encode(port.address, challenge)});
    };

    Peer& peer = peer_for(now, relayed ? runs_of(now, from) : port.peers, trailer.sender);
    if (peer.proven && trailer.counter <= peer.last.counter) {
        ++replayed_;
        return false;
    }
    if (const auto challenge = decode(frame); challenge && challenge->answer) {
        peer.proven |= challenge->subject == trailer.sender && challenge->nonce == peer.nonce;
    } else if (challenge && challenge->subject == own) {
        reply({true, own, challenge->nonce});
    }
    if (peer.proven) {
        peer.last = trailer;
        peer.heard_at = now;
        return true;
    }
    ++unproven_;
    if (now >= peer.ask_after) {
        peer.ask_after = now + between_challenges;
        reply({false, trailer.sender, peer.nonce});
    }
    return false;
}

/// One that is forgotten has to answer a challenge again, so no recording gains by it.
AuthFilter::Peers& AuthFilter::runs_of(Instant now, Mac bridge) {
    if (remote_peers_.size() == max_remote_peers && !remote_peers_.contains(bridge)) {
        remote_peers_.erase(std::ranges::min_element(remote_peers_, {},
                                                     [](const auto& each) { return each.second.heard_at; }));
    }
    RemotePeer& remote = remote_peers_[bridge];
    remote.heard_at = now;
    return remote.runs;
}

/// Recordings of old runs can push out each other, and a live neighbour only when all the others are live
/// too.
AuthFilter::Peer& AuthFilter::peer_for(Instant now, Peers& peers, Sender sender) {
    auto found = std::ranges::find(peers, sender, [](const Peer& peer) { return peer.last.sender; });
    if (found != peers.end()) {
        return *found;
    }
    if (peers.size() == max_peers) {
        peers.erase(std::ranges::min_element(
            peers, {}, [](const Peer& peer) { return std::tuple{peer.proven, peer.heard_at}; }));
    }
    return peers.emplace_back(Peer{.last{.sender = sender}, .heard_at = now, .nonce = random()});
}

void AuthFilter::sign(OutgoingFrame& frame) {
    if (config_.keys.empty()) {
        return;
    }
    if (Reader{frame.bytes}.mac() != challenge_group_mac && !ours_(frame.bytes)) {
        return;
    }
    // A switch that does not sign yet must still be able to challenge those that do.
    const auto key = is_challenge(frame.bytes)
                         ? std::ranges::find_if(config_.keys, &std::optional<Key>::has_value)
                         : config_.keys.begin();
    if (key != config_.keys.end() && *key) {
        Trailer& own = is_relayed(frame.bytes) ? relayed_ : ports_[index(frame.port)].own;
        ++own.counter;
        auth::sign(frame.bytes, **key, own);
    }
}

void AuthFilter::warn(Instant now, PortId id, const char* text, Effects& effects) {
    if (Instant& after = ports_[index(id)].warn_after; now >= after) {
        after = now + 1min;
        effects.notices.push_back(
            {Notice::Level::warning, fmt::format("port {}: {}", port_number(id), text)});
    }
}

std::uint64_t AuthFilter::random() {
    Bytes count;
    Writer{count}.u64(++draws_);
    return Reader{entropy_.tag(count)}.u64();
}

std::map<std::string, std::uint64_t> AuthFilter::counters() const {
    return {{"frames_over_rate", over_rate_},
            {"frames_unauthentic", unauthentic_},
            {"frames_replayed", replayed_},
            {"frames_before_challenge", unproven_}};
}

} // namespace meshtree::auth
