#include "fastpath/levels.hpp"

#include "stp/offers.hpp"

namespace meshtree::fastpath {
namespace {

using namespace std::chrono_literals;
using std::chrono::duration_cast;
using std::chrono::milliseconds;

/// RSTP's message age goes up by a second at each bridge, and so is the level. The root's lock time reaches
/// every bridge in the place of the forward delay, which a tree without timers does not use.
stp::Times times_at(unsigned level, Duration lock_time) {
    return {.message_age = duration_cast<stp::Interval>(level * 1s),
            .max_age = duration_cast<stp::Interval>(max_level * 1s),
            .forward_delay = duration_cast<stp::Interval>(duration_cast<milliseconds>(lock_time))};
}

/// More than a neighbour's level is likely to be above a drained bridge's own.
constexpr unsigned drained_descent = 64;

stp::Claim claim_of(const BridgeConfig& config) {
    return {.root = offered_id(config), .times = times_at(0, config.options.get<Config>().lock_time)};
}

/// All that RSTP reads of it.
auto tree_part(const TreePosition& position) {
    return std::tie(position.root, position.cost, position.level, position.port, position.role,
                    position.lock_time);
}

} // namespace

Levels::Levels(const BridgeConfig& config)
    : tree_{
          {config.priority, config.mac}, claim_of(config), {}, {.timers = false, .topology_changes = false}} {
    reconfigure(config);
}

void Levels::reconfigure(const BridgeConfig& config) {
    draining_ = config.draining;
    statuses_.resize(config.ports.size());
    ports_.resize(config.ports.size());
    for (const PortId port : PortSet::first(ports_.size())) {
        statuses_[index(port)].identifier = stp::port_identifier(config.ports[index(port)].priority, port);
    }
    tree_.reconfigure({config.priority, config.mac}, statuses_);
    tree_.set_claim(claim_of(config));
    reselect_ = true;
}

void Levels::set_cost(PortId port, stp::PathCost cost) {
    reselect_ |= std::exchange(statuses_[index(port)].path_cost, cost) != cost;
}

void Levels::open(PortId port, BridgeId neighbour, stp::PathCost cost) {
    ports_[index(port)] = {.neighbour = neighbour};
    statuses_[index(port)].path_cost = cost;
    statuses_[index(port)].enabled = true;
    open_.add(port);
    reselect_ = true;
}

void Levels::close(PortId port) {
    ports_[index(port)] = {};
    statuses_[index(port)].enabled = false;
    open_.remove(port);
    crowded_.remove(port);
    reselect_ = true;
}

void Levels::hear(PortId id, const TreePosition& position) {
    Port& port = ports_[index(id)];
    reselect_ |= !port.heard || tree_part(*port.heard) != tree_part(position);
    port.heard = position;
    port.orientation.hear({position.root, position.level, port.neighbour});
    crowded_.set(id, position.crowded);
}

void Levels::acknowledge(PortId port, std::size_t count) {
    ports_[index(port)].orientation.acknowledge(count);
    redirect_ |= count > 0;
}

void Levels::update(Instant now) {
    if (std::exchange(reselect_, false)) {
        const Key before = key();
        select_roles(now);
        watch_for_counting(now, before);
        redirect_ = true;
    }
    if (now >= counting_until_) {
        counting_until_ = never;
        redirect_ = true;
    }
    if (!std::exchange(redirect_, false)) {
        return;
    }
    const Key own = key();
    directions_ = {};
    for (const PortId id : open_) {
        const Port& port = ports_[index(id)];
        if (port.orientation.leads_up(own)) {
            directions_.up.add(id);
            directions_.tree.set(id, id == tree_.root_port());
        } else if (port.orientation.leads_down(own)) {
            directions_.down.add(id);
            directions_.tree.set(id, port.heard->role == stp::Role::root);
        }
    }
    directions_.tree = counting_until_ == never ? directions_.tree : PortSet{};
}

/// While the levels count to infinity around a ring, the tree's gap goes round it too, and a flood that kept
/// pace would never meet the gap. So a bridge that sinks twice leaves the tree until a third time is overdue.
void Levels::watch_for_counting(Instant now, const Key& before) {
    constexpr Duration longest_lap = 20ms;
    const Key after = key();
    if (after.root != before.root) {
        sank_at_ = Instant::min();
        counting_until_ = never;
    } else if (after.level > before.level) {
        if (const Instant last = std::exchange(sank_at_, now); last > now - longest_lap) {
            counting_until_ = now + (now - last) * 3 / 2;
        }
    }
}

/// RSTP drops what is worse than it has, and counts on hearing it again. Nothing is repeated here, so it is
/// given each neighbour's last word afresh: once to replace what it has, and once more for what it dropped.
void Levels::select_roles(Instant now) {
    const auto offers = [&](PortId id) {
        const auto& heard = ports_[index(id)].heard;
        return heard && heard->role == stp::Role::designated;
    };
    for (const PortId id : open_) {
        if (!offers(id)) {
            tree_.forget(id);
        }
    }
    tree_.reselect();
    tree_.run(now);
    for (unsigned pass = 0; pass < 2; ++pass) {
        for (const PortId id : open_) {
            if (const Port& port = ports_[index(id)]; offers(id)) {
                tree_.receive(
                    now, id,
                    {.priority = {port.heard->root, port.heard->cost, port.neighbour, port.heard->port},
                     .times = times_at(port.heard->level, port.heard->lock_time)});
            }
        }
    }
    tree_.run(now);
    tree_.news() = {};
}

std::optional<TreePosition> Levels::take_position(PortId id, Epoch epoch, bool crowded) {
    Port& port = ports_[index(id)];
    const Key own = key();
    const TreePosition position{.root = own.root,
                                .cost = root_path_cost(),
                                .level = static_cast<std::uint8_t>(own.level),
                                .port = statuses_[index(id)].identifier,
                                .role = std::clamp(tree_.role(id), stp::Role::root, stp::Role::alternate),
                                .crowded = directions_.tree.contains(id) &&
                                           (crowded || !(this->crowded() - PortSet{id}).empty()),
                                .lock_time = lock_time(),
                                .epoch = epoch};
    if (std::exchange(port.said, position) == position) {
        return std::nullopt;
    }
    port.orientation.say(own);
    redirect_ = true;
    return position;
}

/// A drained bridge sinks below its neighbours. All its links then lead up, and Up/Down allows no turn at it.
Key Levels::key() const {
    const auto level = static_cast<unsigned>(tree_.root_times().message_age / 1s);
    const unsigned room = max_level - std::min(level, max_level);
    return {tree_.root_priority().root, level + (draining_ ? std::min(drained_descent, room / 2) : 0),
            tree_.bridge()};
}

milliseconds Levels::lock_time() const {
    return duration_cast<milliseconds>(tree_.root_times().forward_delay);
}

} // namespace meshtree::fastpath
