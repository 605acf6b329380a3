// The output side of a Fast path bridge: what follows from the inputs and the timers, in the order in which
// each part depends on the one before.
#include <algorithm>

#include "fastpath/bridge.hpp"

namespace meshtree::fastpath {
namespace {

/// So that a table on the verge does not keep the whole mesh changing its mind.
constexpr Duration crowded_for = std::chrono::seconds{1};
constexpr std::size_t most_announced_again = 32;

} // namespace

Instant Bridge::advance(Instant now, Effects& effects) {
    wake(now);
    for (const PortId port : links_.run_timers(now)) {
        log(Notice::Level::warning,
            fmt::format("port {}: the neighbour does not keep up; check that the link passes {}-byte frames",
                        port_number(port), max_protocol_frame_size));
    }
    update_levels(now);
    const Instant edge_due = update_edge(now, effects);
    update_epoch(now);
    publish(effects);

    for (const auto& [port, message] : inbox_) {
        read(now, port, message);
    }
    inbox_.clear();
    for (const HostKey host : departures_) {
        repair_.note_departure(host);
    }
    departures_.clear();
    announce(now);
    publish(effects);

    // Frames that have waited go behind the messages, which may open their way.
    Effects repairs;
    const Instant repair_due = repair_.advance(now, repairs);
    links_.transmit(now, effects);
    effects.hosts.insert(effects.hosts.end(), repairs.hosts.begin(), repairs.hosts.end());
    std::ranges::move(repairs.frames, std::back_inserter(effects.frames));
    std::ranges::move(notices_, std::back_inserter(effects.notices));
    notices_.clear();

    deadline_ =
        std::min({links_.deadline(), levels_.deadline(), epochs_.deadline(), members_.deadline(),
                  trees_.deadline(), repair_due, edge_due, now < crowded_until_ ? crowded_until_ : never});
    return deadline_ = std::max(deadline_, now);
}

bool Bridge::settled() const {
    const bool lacks_tree = table_status().multicast && !trees_.requested(epochs_.epoch());
    return links_.settled() && epochs_.calm() && members_.deadline() == never && repair_.settled() &&
           edge_.settled() && !lacks_tree;
}

/// Returns when to call again.
Instant Bridge::update_edge(Instant now, Effects& effects) {
    uses_.joining = links_.joining();
    edge_.set_uses(uses_);
    edge_.set_root(now, levels_.key().root);
    const Instant due = edge_.advance(now, effects);
    const PortSet forwarding = edge_.forwarding();
    const PortSet learning = edge_.learning();
    const PortSet before = view_.host_ports | view_.learning_ports;
    const PortSet stale = before & (edge_.take_news().flush | (before - forwarding - learning));
    for (const PortId port : stale) {
        ++draft_.generations[index(port)];
    }
    view_changed_ |= !stale.empty() || view_.host_ports != forwarding || view_.learning_ports != learning;
    view_.host_ports = forwarding;
    view_.learning_ports = learning;
    return due;
}

void Bridge::update_levels(Instant now) {
    levels_.update(now);
    const auto& [up, down, tree] = levels_.directions();
    if (up != draft_.up_ports || down != draft_.down_ports || tree != view_.tree_ports ||
        levels_.lock_time() != draft_.lock_time) {
        ++topology_changes_;
        epochs_.note_change();
        draft_.up_ports = up;
        draft_.down_ports = down;
        draft_.lock_time = levels_.lock_time();
        view_.mesh_ports = up | down;
        view_.tree_ports = tree;
        view_changed_ = true;
        repair_.note_unrest(now);
    }
    const PortSet turning = links_.mesh() - view_.mesh_ports;
    view_changed_ |= std::exchange(draft_.turning_ports, turning) != turning;
}

void Bridge::update_epoch(Instant now) {
    if (trees_.run_timers(now)) {
        ++trees_expired_;
        epochs_.note_change(); // Its root may still be using it.
    }
    const auto [flush, calm] =
        epochs_.run(now, [this](Epoch epoch) { return table_ == nullptr || table_->caught_up(epoch); });
    if (flush) {
        ++draft_.lock_generation;
        trees_.flush(epochs_.epoch());
        view_changed_ = true;
        // Their old bridges may have been cut off when they came. Two bridges that list one host must
        // both say so, and so they look before either speaks.
        std::ranges::copy(std::exchange(announced_, {}), std::back_inserter(arrivals_));
    }
    if (calm) {
        log_level();
        members_.call_roll(now, epochs_.epoch());
        links_.post(view_.tree_ports, Presence{self_.mac, epochs_.epoch()});
    }
    if (!epochs_.calm()) {
        trees_.withdraw();
    }
    members_.run(now, epochs_.epoch());

    const Table::Status status = table_status();
    crowded_until_ = status.crowded ? now + crowded_for : crowded_until_;
    warn_of_table(now, status);
    const bool crowded = now < crowded_until_;
    const bool races = epochs_.calm() && !crowded && levels_.crowded().empty();
    view_changed_ |= std::exchange(draft_.races, races) != races;

    for (const PortId port : links_.mesh()) {
        if (!links_.has_room_for_standing(port)) {
            continue;
        }
        if (const auto standing = levels_.take_standing(port, epochs_.epoch(), crowded)) {
            links_.post({port}, *standing);
        }
    }
}

void Bridge::publish(Effects& effects) {
    view_changed_ |= trees_.take_changed();
    if (!std::exchange(view_changed_, false)) {
        return;
    }
    // These never change: they only name the ports of paths and locks in a listing.
    for (const PortId port : links_.all() - std::exchange(named_, links_.all())) {
        for (const Location location : {path_by(port), lock_at(port)}) {
            view_.routes[index(location)].next = {port};
            effects.routes.push_back(location);
        }
    }
    auto extension = std::make_shared<View>(draft_);
    extension->trees = trees_.whole();
    view_.extension = std::move(extension);
    effects.view_changed = true;
}

void Bridge::read(Instant now, PortId port, const Message& message) {
    const PortSet along_tree = view_.tree_ports - PortSet{port};
    if (const auto* presence = std::get_if<Presence>(&message)) {
        if (presence->bridge != self_.mac && members_.hear(*presence)) {
            links_.post(along_tree, message);
        }
    } else if (const auto* reject = std::get_if<PathReject>(&message)) {
        repair_.receive(now, port, *reject);
    } else if (!view_.mesh_ports.contains(port)) {
        return; // The rest keep to the turns, and this port has no direction just now.
    } else if (const auto* request = std::get_if<PathRequest>(&message)) {
        repair_.receive(now, port, *request);
    } else if (const auto* reply = std::get_if<PathReply>(&message)) {
        repair_.receive(now, port, *reply);
    } else if (const auto* notice = std::get_if<HostNotice>(&message)) {
        repair_.receive(*notice);
        std::erase(announced_, notice->host);
        // Its new bridge may not have seen its last flood from here, and may be racing against those locks.
        if (table_ != nullptr && table_->has_own_lock(notice->host)) {
            epochs_.note_change();
        }
        links_.post(view_.tree_ports.contains(port) ? along_tree : PortSet{}, message);
    } else {
        read_tree_news(now, port, message);
    }
}

void Bridge::read_tree_news(Instant now, PortId port, const Message& message) {
    if (const auto* request = std::get_if<TreeRequest>(&message)) {
        if (request->epoch == epochs_.epoch()) {
            trees_.receive(now, port, *request, draft_.permitted(port));
        }
    } else if (const auto* confirm = std::get_if<TreeConfirm>(&message)) {
        trees_.receive(port, *confirm);
    } else if (const auto* beacon = std::get_if<Beacon>(&message)) {
        trees_.receive(now, port, *beacon);
    }
}

void Bridge::announce(Instant now) {
    if (!epochs_.calm()) {
        return;
    }
    for (const HostKey host : arrivals_) {
        links_.post(view_.tree_ports, HostNotice{host});
        std::erase(announced_, host);
        announced_.push_back(host);
        if (announced_.size() > most_announced_again) {
            announced_.erase(announced_.begin());
        }
    }
    arrivals_.clear();
    if (table_status().multicast) {
        trees_.request(now, epochs_.epoch(), view_.mesh_ports);
    }
}

} // namespace meshtree::fastpath
