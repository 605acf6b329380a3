// What is at the far end of one port, as far as Hellos tell.
//
// A port is a mesh port only while both ends hear each other: each Hello repeats the session that its sender
// last heard. An end that loses contact starts a new session, so the other end always finds out, and both
// begin again with nothing.
//
// A link that carries traffic also carries fast Hellos. When those stop it is suspect: out of use at both
// ends, but not yet lost. The ends count their suspicions, and repeat each other's count as they do the
// session, so the link returns only when both have closed it and hear each other again.
#pragma once

#include <optional>

#include "link/fast_hello_timer.hpp"
#include "link/hello.hpp"
#include "link/link_type.hpp"
#include "link/liveness.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::link {

enum class Role : std::uint8_t {
    down,      ///< No carrier.
    listening, ///< Waiting to hear whether a switch is there.
    host,
    mesh,
    // A port that has heard a switch stays blocked, in one of these roles, for as long as its carrier is up.
    silent,   ///< The Hellos stopped.
    one_way,  ///< The neighbour does not hear us, or not yet.
    looped,   ///< It hears its own switch.
    shared,   ///< It hears more than one port.
    flapping, ///< It has been lost several times in a row, and is kept waiting.
    suspect,  ///< Its fast Hellos have stopped, here or at the far end.
};

/// Whether a port of that role has a neighbour to lose.
constexpr bool is_adjacent(Role role) {
    return role == Role::mesh || role == Role::suspect;
}

/// What a suspicion does to the session. A protocol that keeps it must close the link by itself.
enum class OnSuspicion : std::uint8_t { restart_session, keep_session };

/// Differs from one start of a switch to the next.
std::uint32_t incarnation(const BridgeConfig& config);
/// For how long a new port listens for a switch. A host port's Hellos are one interval further apart.
Duration listening_time(Duration hello_interval);

class Adjacency {
public:
    /// `self` is the ID that its Hellos carry.
    Adjacency(BridgeId self, Capabilities offered, const BridgeConfig& config, PortId port,
              OnSuspicion on_suspicion = OnSuspicion::restart_session);

    /// The session goes on. A neighbour is told at once of a new ID or cost.
    void reconfigure(Instant now, BridgeId self, const BridgeConfig& config);

    void on_link(Instant now, LinkState link);
    /// If it shows that both ends hear each other, the session opens `wait` after the link is point-to-point.
    void on_hello(Instant now, const Hello& hello, Duration wait = {});

    /// Whether a segment belongs to the present session. If so it also shows that the neighbour is alive.
    bool on_segment(Instant now, SessionId session, SessionId heard);

    /// As in Protocol.
    Instant frame_count_due() const {
        return is_adjacent(role_) ? std::min({liveness_.due(), expiry_, suspect_at()}) : never;
    }
    bool on_frame_count(Instant now, std::uint64_t frames);
    void on_traffic(Instant now) { loaded_until_ = now + 10 * own_.interval; }
    bool loaded(Instant now) const { return now < loaded_until_; }

    /// This switch did not run for a while, and that time is not the neighbour's silence.
    void extend_timers(Duration stall);
    void set_link_type(Instant now, LinkType type);
    /// Drops the session and starts another.
    void restart(Instant now);

    void run_timers(Instant now);
    /// The Hello to send, if one is due. Its clock is yet to be filled in.
    std::optional<Hello> take_hello(Instant now);
    Instant deadline() const { return std::min({expiry_, hello_at_, join_at_, suspect_at()}); }

    Role role() const { return role_; }
    bool in_session() const { return role_ == Role::mesh || (role_ == Role::suspect && keeps_session_); }
    /// Both ends hear each other, and the session has yet to open. The role is `one_way` meanwhile.
    bool opening() const { return role_ == Role::one_way && neighbour_->heard == own_.session; }
    /// Only on_hello()'s wait remains.
    bool joining() const { return join_at_ != never; }
    SessionId session() const { return own_.session; }
    const PortConfig& config() const { return config_; }
    /// The last Hello heard since the carrier came up.
    const std::optional<Hello>& neighbour() const { return neighbour_; }
    /// The greater of the two ends' costs, so that both agree on it.
    LinkCost cost() const { return std::max(own_.cost, neighbour_ ? neighbour_->cost : LinkCost{}); }

    /// Those that both ends offer.
    Capabilities capabilities() const {
        return neighbour_ ? own_.capabilities & neighbour_->capabilities : 0;
    }
    /// The longer of the two ends'.
    Duration hello_interval() const { return std::max(own_.interval, neighbour_.value_or(own_).interval); }
    std::uint16_t mtu() const { return own_.mtu; }
    bool mtu_mismatch() const { return neighbour_ && neighbour_->mtu != 0 && neighbour_->mtu != own_.mtu; }

    /// This end's, for the protocols that count as spanning tree does.
    std::uint32_t path_cost() const;

private:
    LinkCost own_cost() const;
    void become(Instant now, Role role);
    void shake_hands(Instant now, bool new_session);
    void clear_suspicion(Instant now, bool continuous, bool new_suspicion);
    void join(Instant now, bool afresh);
    void listen(Instant now);
    void note_heard(Instant now);
    bool in_contact() const { return is_adjacent(role_) || role_ == Role::one_way; }
    bool has_fast_hellos() const {
        return is_adjacent(role_) && (capabilities() & fast_hello_capability) != 0;
    }
    Instant suspect_at() const { return role_ == Role::mesh ? fast_timer_.expiry() : never; }

    Hello own_;
    PortConfig config_;
    bool draining_;
    bool keeps_session_;
    std::uint32_t megabits_ = 0;
    Role role_ = Role::down;
    LinkType type_ = LinkType::unknown;
    Duration wait_{};
    std::optional<Hello> neighbour_;
    Instant expiry_ = never; // When the present role ends, if nothing more is heard.
    Instant hello_at_ = never;
    Instant join_at_ = never;
    Liveness liveness_;
    FastHelloTimer fast_timer_;
    Instant loaded_until_{};
    Instant mesh_since_{};
    unsigned losses_ = 0; // In a row.
    Instant damped_until_{};
};

} // namespace meshtree::link
