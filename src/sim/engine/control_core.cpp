#include "sim/engine/control_core.hpp"

#include <algorithm>
#include <stdexcept>

#include "sim/engine/network.hpp"

namespace meshtree::sim {

void ControlCore::start(Instant now, BridgeConfig bridge, std::unique_ptr<Protocol> protocol,
                        std::size_t hosts, Duration clock_skew) {
    config = std::move(bridge);
    protocol_ = std::move(protocol);
    holds_.emplace(*protocol_, config);
    table_.assign(hosts, Location::unknown);
    clock_skew_ = clock_skew;
    deadline_ = now;
    up = {};
}

void ControlCore::stop(std::size_t hosts) {
    holds_.reset();
    protocol_.reset();
    view_ = {};
    table_.assign(hosts, Location::unknown);
    table_size_ = 0;
    inbox_.clear();
    commands.clear();
}

void ControlCore::enqueue(Input input) {
    const auto waiting = inbox_.begin() + static_cast<std::ptrdiff_t>(batch_);
    const auto place = std::ranges::upper_bound(waiting, inbox_.end(), input.at, {}, &Input::at);
    inbox_.insert(place, std::move(input));
}

void ControlCore::lose_frames(Instant now, PortId port) {
    std::erase_if(inbox_, [&](const Input& input) {
        return input.at > now && input.kind == Input::Kind::frame && input.port == port;
    });
}

Instant ControlCore::pick_up(Instant now, Duration time_an_input) {
    constexpr std::size_t max_batch = 64;
    while (batch_ < std::min(inbox_.size(), max_batch) && inbox_[batch_].at <= now) {
        ++batch_;
    }
    return busy() ? now + time_an_input * static_cast<Duration::rep>(batch_)
                  : std::min(deadline_, next_input());
}

void ControlCore::take_turn(Instant now, Duration time_an_input, PortSet carrier, Turn& turn) {
    const Instant local = now + clock_skew_;
    Effects& effects = turn.effects;
    effects.clear();
    const auto batch = std::span{inbox_}.first(std::exchange(batch_, 0));
    for (const Input& input : batch) {
        if (input.kind == Input::Kind::link_up) {
            up.set(input.port, carrier.contains(input.port));
        }
        hand_over(local, input, effects);
    }
    inbox_.erase(inbox_.begin(), inbox_.begin() + std::ssize(batch));

    if (config.fast_hello_interval > Duration{}) {
        protocol_->on_traffic(local, view_.mesh_ports);
    }
    holds_->advance(local);
    const Instant protocol_due = protocol_->advance(local, effects);
    const Instant due = std::min(protocol_due, holds_->follow(local, effects));
    deadline_ = due == never ? never : due - clock_skew_;
    deadline_ = deadline_ > now ? deadline_ : now + time_an_input;
    turn.ports_changed = turn.extension_changed = false;
    if (effects.view_changed) {
        publish(turn);
    }
    for (const HostChange& change : effects.hosts) {
        write_table(change);
    }
}

void ControlCore::hand_over(Instant local, const Input& input, Effects& effects) {
    switch (input.kind) {
    case Input::Kind::frame:
        if (!holds_->on_frame(local, input.port, input.frame, effects)) {
            protocol_->on_frame(local, input.port, input.frame);
        }
        break;
    case Input::Kind::link_up:
    case Input::Kind::link_down:
        protocol_->on_link(local, input.port, {input.kind == Input::Kind::link_up, input.megabits});
        break;
    case Input::Kind::host_seen:
        protocol_->on_host_seen(local, input.host, input.port);
        break;
    case Input::Kind::remote_host_seen:
        protocol_->on_remote_host_seen(local, input.host, input.location);
        break;
    case Input::Kind::data_frame:
        protocol_->on_data_frame(local, input.port, input.frame);
        break;
    case Input::Kind::command:
        for (const Command& command : std::exchange(commands, {})) {
            protocol_->on_command(local, command);
        }
        break;
    case Input::Kind::configuration:
        protocol_->reconfigure(local, config);
        break;
    case Input::Kind::hold:
        holds_->request(local, hold_wanted.first, hold_wanted.second, effects);
        break;
    case Input::Kind::host_idle:
        protocol_->on_host_idle(local, input.host);
        break;
    }
}

/// The daemon copies the view whole. With a view for each of thousands of switches, we copy what has changed.
void ControlCore::publish(Turn& turn) {
    const ForwardingView& next = protocol_->view();
    turn.old_mesh_ports = std::exchange(view_.mesh_ports, next.mesh_ports);
    turn.old_tree_ports = std::exchange(view_.tree_ports, next.tree_ports);
    turn.ports_changed = std::exchange(view_.host_ports, next.host_ports) != next.host_ports ||
                         turn.old_mesh_ports != next.mesh_ports || turn.old_tree_ports != next.tree_ports;
    turn.ports_changed |= std::exchange(view_.learning_ports, next.learning_ports) != next.learning_ports;
    view_.flood_tagging = next.flood_tagging; // Simulated links carry the mark.
    turn.old_extension = std::exchange(view_.extension, next.extension);
    turn.extension_changed = turn.old_extension != next.extension;
    view_.port_locations = next.port_locations;
    view_.routes.resize(next.routes.size());
    turn.old_routes.clear();
    for (const Location location : turn.effects.routes) {
        turn.old_routes.push_back(std::exchange(view_.routes.at(index(location)), next.route(location)));
    }
}

void ControlCore::write_table(const HostChange& change) {
    if (table_.empty()) {
        return;
    }
    const Location old = std::exchange(table_.at(Network::host_with(change.key)), change.location);
    table_size_ += change.location != Location::unknown ? 1 : 0;
    table_size_ -= old != Location::unknown ? 1 : 0;
    if (table_size_ > config.max_hosts) {
        throw std::logic_error{fmt::format("the protocol overfilled the host table of {}", config.name)};
    }
}

bool ControlCore::settled(Instant now) const {
    // A keep-alive is often waiting. Any other input, such as a new host, has yet to have its effect.
    const auto is_frame = [](const Input& input) { return input.kind == Input::Kind::frame; };
    return protocol_->settled() && std::ranges::all_of(inbox_, is_frame) &&
           now + clock_skew_ >= hold().caught_up();
}

bool ControlCore::view_published() const {
    if (!protocol_ || view_ == protocol_->view()) {
        return true;
    }
    ForwardingView published = view_;
    published.routes.resize(protocol_->view().routes.size()); // An empty route is as good as none.
    return published == protocol_->view();
}

} // namespace meshtree::sim
