// One simulated switch's control core: a protocol, the view that it last published, and the host table. It
// takes its waiting inputs in a batch, and spends a fixed time on each.
#pragma once

#include <optional>

#include "link/hold_controller.hpp"
#include "sim/engine/observer.hpp"

namespace meshtree::sim {

class ControlCore {
public:
    struct Input {
        enum class Kind : std::uint8_t {
            frame,
            link_up,
            link_down,
            host_seen,
            remote_host_seen,
            host_idle,
            data_frame,
            command,
            configuration,
            hold
        };

        Instant at;
        Kind kind{};
        PortId port{};
        Location location = Location::unknown;
        std::uint32_t megabits = 0;
        HostKey host{};
        std::vector<std::uint8_t> frame;
    };

    /// `hosts` is the size of the table: 0 if the model keeps its own.
    void start(Instant now, BridgeConfig bridge, std::unique_ptr<Protocol> protocol, std::size_t hosts,
               Duration clock_skew);
    /// All its state is lost.
    void stop(std::size_t hosts);
    /// The inputs that it was working on wait again.
    void interrupt() { batch_ = 0; }

    void enqueue(Input input);
    /// Protocol frames that have yet to arrive there.
    void lose_frames(Instant now, PortId port);

    /// A turn has two events: the core picks up what has arrived, and later it has finished with it.
    /// pick_up() returns when the next event is due.
    Instant pick_up(Instant now, Duration time_an_input);
    bool busy() const { return batch_ != 0; }
    bool turn_due(Instant now) const { return busy() || (deadline_ <= now && next_input() > now); }
    /// Fills in `turn`. Its frames are yet to be sent.
    void take_turn(Instant now, Duration time_an_input, PortSet carrier, Turn& turn);

    bool started() const { return protocol_ != nullptr; }
    Protocol& protocol() const { return *protocol_; }
    const Hold& hold() const { return holds_->hold(); }
    const ForwardingView& view() const { return view_; }
    std::span<const Location> table() const { return table_; }
    std::size_t table_size() const { return table_size_; }
    Duration clock_skew() const { return clock_skew_; }
    Instant deadline() const { return deadline_; }
    bool settled(Instant now) const;
    /// Whether the protocol has announced every change to its view.
    bool view_published() const;

    // What inputs of those kinds bring.
    BridgeConfig config;
    std::vector<Command> commands;
    std::pair<Duration, bool> hold_wanted; ///< Its length, and whether it is for a drain.

    PortSet up; ///< The ports whose carrier it has seen. The network takes out those that lose it.

private:
    Instant next_input() const { return inbox_.empty() ? never : inbox_.front().at; }
    void hand_over(Instant local, const Input& input, Effects& effects);
    void publish(Turn& turn);
    void write_table(const HostChange& change);

    std::unique_ptr<Protocol> protocol_;
    std::optional<link::HoldController> holds_; // With the protocol.
    ForwardingView view_;
    std::vector<Location> table_; // By host.
    std::size_t table_size_ = 0;
    std::vector<Input> inbox_; // In order of arrival.
    std::size_t batch_ = 0;    // How many inputs it is working on.
    Instant deadline_ = never;
    Duration clock_skew_{};
};

} // namespace meshtree::sim
