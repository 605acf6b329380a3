#include "amstp/instance.hpp"

#include <limits>
#include <utility>

#include "stp/bpdu.hpp"

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;
using stp::Role;

// Records are delivered reliably, and no address is learned on a core port.
constexpr stp::TreeRules rules{.timers = false, .topology_changes = false};
// Remaining hops do the work of the message age, so every message is given the same.
constexpr stp::Times times{.max_age = 20s, .hello_time = 2s, .forward_delay = 15s};

stp::Claim claim_of(BridgeId root) {
    return {.root = root, .times = times};
}

} // namespace

Instance::Instance(const Core& core) : Instance{core, core.self, true} {}

Instance::Instance(const Core& core, BridgeId root) : Instance{core, root, false} {}

Instance::Instance(const Core& core, BridgeId root, bool base)
    : core_{core}, root_{root}, base_{base}, distance_{base ? root : stp::Claim::nobody}, floor_{distance_},
      ports_(core.statuses.size()), tree_{core.self, claim_of(distance_.root), core.statuses, rules} {}

void Instance::reconfigure() {
    ports_.resize(core_.statuses.size());
    tree_.reconfigure(core_.self, core_.statuses);
    if (tree_.claim().root.mac == core_.self.mac) {
        tree_.set_claim(claim_of(core_.self));
    }
}

void Instance::set_rooted(bool rooted) {
    tree_.set_claim(claim_of(rooted ? core_.self : stp::Claim::nobody));
}

void Instance::receive(PortId port, const Record& record) {
    stp::Message flags;
    stp::set_flags(flags, record.flags);
    Port& state = ports_[index(port)];
    state.heard = record;
    state.heard_role = flags.role;
    state.unread = true;
    if (record.query) {
        owed_.add(port);
    }
    if (record.reply && !queries_.contains(port)) {
        awaited_.remove(port);
    }
}

void Instance::reset(PortId port) {
    ports_[index(port)] = {};
    for (PortSet* set : {&awaited_, &owed_, &queries_, &replies_, &untold_}) {
        set->remove(port);
    }
    if (parent_ == port) {
        parent_.reset();
    }
    tree_.forget(port);
    tree_.reselect();
}

PortSet Instance::run(Instant now) {
    do {
        if (querying_ && awaited_.empty()) {
            querying_ = false;
            floor_ = next_floor_;
            since_ = now;
        }
        select(now);
        if (!querying_ && needs_query()) {
            querying_ = true;
            awaited_ = queries_ = core_.ports;
            next_floor_ = distance_;
            since_ = now;
        }
    } while (querying_ && awaited_.empty());

    const PortSet deferred = relies_on_parent() ? owed_ & PortSet{*parent_} : PortSet{};
    replies_ = replies_ | (std::exchange(owed_, deferred) - deferred);

    const PortSet news = (follow_tree() | queries_ | replies_) - untold_;
    untold_ = untold_ | news;
    return news;
}

/// Whether the neighbour is the designated bridge of the link, with a way to the root that we could extend.
bool Instance::offers(PortId port) const {
    const Port& state = ports_[index(port)];
    const stp::PathCost cost =
        stp::add_costs(state.heard.distance.cost, core_.statuses[index(port)].path_cost);
    return state.heard_role == Role::designated && state.heard.remaining_hops > 0 &&
           cost < std::numeric_limits<stp::PathCost>::max() && (base_ || root_.mac != core_.self.mac);
}

stp::Message Instance::heard_message(PortId port) const {
    const Record& heard = ports_[index(port)].heard;
    const Core::Neighbour& neighbour = core_.neighbours[index(port)];
    stp::Message message{.priority{heard.distance.root, heard.distance.cost, neighbour.bridge,
                                   stp::port_identifier(heard.port_priority, neighbour.port)},
                         .times = times};
    stp::set_flags(message, heard.flags);
    return message;
}

/// Runs the tree, among the ports that the floor allows. The root port may stay, however far the parent has
/// gone: the parent cannot raise its floor without our reply.
void Instance::select(Instant now) {
    PortSet restricted;
    for (const PortId port : core_.ports) {
        restricted.set(port, !feasible(port) && !(route_.next.contains(port) && parent_ == port));
        if (tree_.has_received(port) && !offers(port)) {
            tree_.forget(port);
        }
    }
    tree_.restrict_roles(restricted);
    const auto feed_all = [&] {
        bool fed = false;
        for (const PortId port : core_.ports) {
            fed |= feed(now, port);
        }
        return fed;
    };
    feed_all();
    do {
        tree_.run(now);
    } while (feed_all());

    const auto root_port = tree_.root_port();
    parent_ = root_port ? root_port : parent_;
    route_.next = root_port ? PortSet{*root_port} : PortSet{};
    distance_ = {tree_.root_priority().root, tree_.root_priority().root_path_cost};
    root_ = reaches_root() ? distance_.root : root_;
    floor_ = std::min(floor_, distance_);
    next_floor_ = std::min(next_floor_, distance_);
}

/// RSTP drops an offer that is worse than the port's own, and counts on hearing it again. We keep it instead,
/// and hand it in when it has become the better. Returns whether the tree got anything.
bool Instance::feed(Instant now, PortId port) {
    Port& state = ports_[index(port)];
    const bool answers = state.heard_role == Role::root || state.heard_role == Role::alternate;
    const bool fresh = std::exchange(state.unread, false) && (answers || offers(port));
    if (!fresh && (tree_.has_received(port) || !offers(port))) {
        return false;
    }
    const stp::Message message = heard_message(port);
    if (!fresh && !(message.priority < tree_.port_priority(port))) {
        return false;
    }
    tree_.receive(now, port, message);
    return true;
}

/// Whether the parent's floor must stay where it is for now.
bool Instance::relies_on_parent() const {
    return parent_ && (route_.next.empty() ? floor_ < distance_ : !feasible(*parent_));
}

bool Instance::needs_query() const {
    if (route_.next.empty() ? floor_ < distance_ : relies_on_parent() && owed_.contains(*parent_)) {
        return true;
    }
    for (const PortId port : core_.ports - route_.next) {
        if (const auto path = tree_.root_path(port); path && *path < tree_.root_priority()) {
            return true; // Only the floor keeps us from a better root port.
        }
    }
    return false;
}

/// Returns the ports whose neighbours must hear of the outcome.
PortSet Instance::follow_tree() {
    std::uint8_t hops = core_.max_hops;
    bool registrar = !base_ && root_.mac == core_.self.mac ? core_.registrar : registrar_;
    if (!route_.next.empty()) {
        const Record& heard = ports_[index(*parent_)].heard;
        hops = static_cast<std::uint8_t>(heard.remaining_hops - 1);
        registrar = heard.registrar && !base_;
    }
    const bool changed = remaining_hops_ != hops || registrar_ != registrar;
    remaining_hops_ = hops;
    registrar_ = registrar;

    const PortSet new_info = std::exchange(tree_.news(), {}).new_info;
    PortSet news;
    route_.alternates = {};
    for (const PortId port : core_.ports) {
        const Role role = role_to_tell(port);
        news.set(port, role != ports_[index(port)].told_role ||
                           (role != Role::disabled && new_info.contains(port)) ||
                           (role == Role::designated && changed));
        route_.alternates.set(port, role == Role::alternate && !route_.next.empty() && feasible(port));
    }
    return news;
}

Role Instance::role_to_tell(PortId port) const {
    return reaches_root() ? tree_.role(port) : Role::disabled;
}

Record Instance::current_record(PortId port) const {
    const auto identifier = static_cast<std::uint16_t>(core_.statuses[index(port)].identifier);
    Record record{
        .distance{root_}, .port_priority = static_cast<std::uint8_t>(identifier >> 8), .base = base_};
    if (reaches_root()) {
        record.distance = distance_;
        record.flags = stp::flags_of(tree_.message(Instant{}, port));
        record.remaining_hops = remaining_hops_;
        record.registrar = registrar_;
    }
    return record;
}

bool Instance::introduces(PortId port) const {
    return role_to_tell(port) == Role::designated && ports_[index(port)].told_role != Role::designated;
}

Record Instance::take_record(PortId port) {
    Record record = current_record(port);
    record.query = queries_.contains(port);
    record.reply = replies_.contains(port);
    ports_[index(port)].told_role = role_to_tell(port);
    for (PortSet* set : {&queries_, &replies_, &untold_}) {
        set->remove(port);
    }
    return record;
}

PortSet Instance::branches() const {
    PortSet branches;
    for (const PortId port : reaches_root() ? tree_.forwarding() - route_.next : PortSet{}) {
        branches.set(port, ports_[index(port)].heard_role == Role::root);
    }
    return branches;
}

} // namespace meshtree::amstp
