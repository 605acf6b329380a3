#include "guard/gate.hpp"

#include <tuple>

#include "meshtree/ethernet.hpp"

namespace meshtree::guard {
namespace {

using namespace std::chrono_literals;

constexpr Duration burst = 250ms;
constexpr Duration between_challenges = 5ms;

} // namespace

Gate::Gate(const std::vector<Mac>& port_addresses, GateConfig config, Ours ours, std::string_view entropy)
    : config_{std::move(config)}, ours_{std::move(ours)}, entropy_{entropy} {
    for (const Mac address : port_addresses) {
        ports_.push_back({.address = address, .own{.sender = random()}});
    }
}

ByteView Gate::admit(Instant now, PortId port, bool on_mesh, ByteView frame, Effects& effects) {
    const std::int64_t rate =
        std::int64_t{config_.frames_per_second} * (on_mesh ? GateConfig::mesh_factor : 1);
    if (rate != 0 && !ports_[index(port)].bucket.take(now, Duration{1s} / rate, burst)) {
        ++over_rate_;
        warn(now, port, "protocol frames come too fast, and some are dropped; see --protocol-rate", effects);
        return {};
    }
    const bool challenge = Reader{frame}.mac() == challenge_group_mac;
    if (config_.keys.empty() || !(challenge || ours_(frame))) {
        return challenge ? ByteView{} : frame;
    }

    const bool lenient = !std::ranges::all_of(config_.keys, &std::optional<Key>::has_value);
    const std::optional<Seal> seal = open_seal(frame, config_.keys);
    if (!seal && !lenient) {
        ++unauthentic_;
        warn(now, port, "protocol frames without our key are dropped; check --key-file at both ends",
             effects);
        return {};
    }
    const bool fresh = seal && is_fresh(now, port, *seal, frame, effects);
    if (challenge || !(fresh || lenient)) {
        return {};
    }
    return seal ? frame.first(frame.size() - seal_size) : frame;
}

bool Gate::is_fresh(Instant now, PortId id, Seal seal, ByteView frame, Effects& effects) {
    Port& port = ports_[index(id)];
    Peer& peer = peer_for(now, port, seal.sender);
    if (peer.proven && seal.counter <= peer.last.counter) {
        ++replayed_;
        return false;
    }
    if (const auto challenge = decode(frame); challenge && challenge->answer) {
        peer.proven |= challenge->subject == seal.sender && challenge->nonce == peer.nonce;
    } else if (challenge && challenge->subject == port.own.sender) {
        effects.frames.push_back({id, encode(port.address, {true, port.own.sender, challenge->nonce})});
    }
    if (peer.proven) {
        peer.last = seal;
        peer.heard_at = now;
        return true;
    }
    ++unproven_;
    if (now >= peer.ask_after) {
        peer.ask_after = now + between_challenges;
        effects.frames.push_back({id, encode(port.address, {false, seal.sender, peer.nonce})});
    }
    return false;
}

/// Recordings of old runs can push out each other, and a live neighbour only when all the others are live
/// too.
Gate::Peer& Gate::peer_for(Instant now, Port& port, Sender sender) {
    auto found = std::ranges::find(port.peers, sender, [](const Peer& peer) { return peer.last.sender; });
    if (found != port.peers.end()) {
        return *found;
    }
    if (port.peers.size() == max_peers) {
        port.peers.erase(std::ranges::min_element(
            port.peers, {}, [](const Peer& peer) { return std::tuple{peer.proven, peer.heard_at}; }));
    }
    return port.peers.emplace_back(Peer{.last{.sender = sender}, .heard_at = now, .nonce = random()});
}

void Gate::seal(OutgoingFrame& frame) {
    if (config_.keys.empty()) {
        return;
    }
    // A switch that does not seal yet must still be able to challenge those that do.
    const bool challenge = Reader{frame.bytes}.mac() == challenge_group_mac;
    const auto key =
        challenge ? std::ranges::find_if(config_.keys, &std::optional<Key>::has_value) : config_.keys.begin();
    if (key != config_.keys.end() && *key && (challenge || ours_(frame.bytes))) {
        Seal& own = ports_[index(frame.port)].own;
        ++own.counter;
        guard::seal(frame.bytes, **key, own);
    }
}

void Gate::warn(Instant now, PortId id, const char* text, Effects& effects) {
    if (Instant& after = ports_[index(id)].warn_after; now >= after) {
        after = now + 1min;
        effects.notices.push_back(
            {Notice::Level::warning, fmt::format("port {}: {}", port_number(id), text)});
    }
}

std::uint64_t Gate::random() {
    Bytes count;
    Writer{count}.u64(++draws_);
    return Reader{entropy_.tag(count)}.u64();
}

std::map<std::string, std::uint64_t> Gate::counters() const {
    return {{"frames_over_rate", over_rate_},
            {"frames_unauthentic", unauthentic_},
            {"frames_replayed", replayed_},
            {"frames_before_challenge", unproven_}};
}

} // namespace meshtree::guard
