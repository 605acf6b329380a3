// Role selection for a bridge that is spread over a mesh. Each switch adverts its best way to a better root,
// all pick the same one, and all offer that root on their own host ports.
//
// A standard bridge closes its old root port and synchronises the others before it opens a new one. Here
// those ports are on other switches, so a new uplink waits until its advert must have reached them all. One
// that has long been adverted as second best takes over at once: a switch closes its uplink before it
// withdraws it. For the same reason a new link of the mesh waits, if there is an uplink on either side of it.
#include "edge/edge.hpp"
#include "stp/offers.hpp"

namespace meshtree::edge {
namespace {

PortId port_of(const Uplink& uplink) {
    return port_at(stp::number_of(uplink.at.port) - 1);
}

Instant first_after(Instant now, std::initializer_list<Instant> times) {
    Instant first = never;
    for (const Instant time : times) {
        first = time > now ? std::min(first, time) : first;
    }
    return first;
}

} // namespace

/// Legacy bridges repeat a root that has crashed until it times out. Taking it for theirs would have us all
/// count to infinity.
void Edge::expect_echo(Instant now, PortId id, BridgeId root) {
    Port& port = ports_[index(id)];
    port.echo = now < port.echo_until ? std::min(port.echo, root) : root;
    port.echo_until = now + 3 * Duration{entity_.bridge_times().hello_time} + std::chrono::seconds{1};
}

std::optional<Uplink> Edge::own_uplink(Instant now) {
    const stp::Tree& tree = entity_.tree();
    std::optional<Uplink> best;
    bool outranked = false;
    for (const PortId port : speaking_ - entity_.guarded_roots()) {
        const auto path = tree.root_path(port);
        if (!path || path->root >= offered_root(now)) {
            continue;
        }
        if (is_ours(path->root.mac)) {
            ports_[index(port)].echo_until = {};
            expect_echo(now, port, path->root);
        }
        const Port& state = ports_[index(port)];
        if ((path->root == state.echo && now < state.echo_until) || is_ours(path->designated_bridge.mac)) {
            continue;
        }
        if (path->root >= root_) {
            outranked = true;
            continue;
        }
        Uplink uplink{*path, identity_of(port), tree.root_path_times(port)};
        uplink.times.hello_time = {};
        best = !best || uplink.beats(*best) ? uplink : best;
    }
    // A better switch of ours may be about to be heard through that bridge.
    if (outranked) {
        outbid_at_ = std::min(outbid_at_, now + time_to_be_heard_);
    } else if (now < outbid_at_ || entity_.neighbours().empty()) {
        outbid_at_ = never;
    }
    return best;
}

/// Beyond a new link, there may be a mesh whose uplink leads to our root. It hears of that root by the mesh's
/// own protocol only once the link is open, which is too late. So we advert the link, as an uplink that costs
/// nothing.
std::optional<Uplink> Edge::shortcut(Instant now) {
    offers_shortcut_ =
        now < joined_at_ + 2 * time_to_be_heard_ && (offers_shortcut_ || adverts_.has_uplink_to(root_));
    if (!offers_shortcut_) {
        return std::nullopt;
    }
    const PortIdentity voice = identity_of(port_at(0));
    Uplink uplink{{root_, 0, self_, voice.port}, voice, entity_.bridge_times()};
    uplink.times.hello_time = {};
    return uplink;
}

/// Ties in cost are broken by each switch's own ID. So a legacy bridge may be designated towards this switch,
/// while another of ours is towards it, and both could take the other for a way to a root that has gone.
bool Edge::is_feasible(const Uplink& own, const Uplink& last) const {
    const stp::PriorityVector& heard = entity_.tree().port_priority(port_of(own));
    return std::tie(heard.root, heard.root_path_cost, heard.designated_bridge) <
           std::tie(last.path.root, last.path.root_path_cost, root_);
}

/// What the mesh offers to legacy bridges. A better offer opens ports, so it waits for the last uplink to
/// close.
stp::Claim Edge::update_claim(Instant now) {
    stp::Claim claim{.root = offered_root(now), .times = entity_.bridge_times()};
    if (elected_) {
        claim = {elected_->path.root, elected_->path.root_path_cost, elected_->times};
        claim.times.hello_time = entity_.bridge_times().hello_time;
    }
    if (now >= uplink_closed_by_ || std::tie(claim.root, claim.cost) >= std::tie(claim_.root, claim_.cost)) {
        claim_ = claim;
    }
    return claim_;
}

/// Returns when the next wait ends. All else is looked at again with the next probes.
Instant Edge::elect(Instant now) {
    stp::Tree& tree = entity_.tree();
    const std::optional<Uplink> found = own_uplink(now);
    const std::optional<Uplink> across = shortcut(now);
    adverts_.set_uplink(now, found ? found : across);
    std::optional<Uplink> elected = adverts_.best(now, is_member_);
    if (elected && elected->path.root >= root_) {
        elected.reset();
    }
    if (elected && (!elected_ || elected_->path.root != elected->path.root)) {
        tree.synchronise();
    }
    const bool own = elected && elected->at.bridge == self_;
    if (elected_ && (!elected || elected_->at != elected->at)) {
        uplink_closed_by_ = now + time_to_be_heard_;
        feasible_at_ = own && !is_feasible(*elected, *elected_) ? uplink_closed_by_ : feasible_at_;
    }
    elected_ = elected;

    PortSet uplink;
    const Instant open_at = std::max(adverts_.uplink_since() + time_to_be_heard_, feasible_at_);
    if (own) {
        const PortId port = port_of(*elected);
        uplink.set(port, tree.root_port() == port || now >= open_at);
    }
    waiting_ = own && uplink.empty();

    // The last one would stay open as a designated port, which is safe only if nothing takes its place.
    if (const PortSet old = std::exchange(uplink_, uplink) - uplink; elected || tree.root_port()) {
        tree.synchronise(old);
    }

    stp::Claim claim = update_claim(now);
    if (!uplink.empty()) {
        claim = {.root = offered_root(now), .times = entity_.bridge_times()}; // The root port betters it.
    }
    // A legacy bridge with another uplink then becomes designated for this one, and so is seen not to need
    // it.
    claim.cost = stp::add_costs(claim.cost, self_.priority == drained_priority ? stp::max_port_path_cost : 0);
    tree.set_claim(claim);
    entity_.restrict_roles(all_ports() - uplink);
    return first_after(now, {waiting_ ? open_at : never, outbid_at_, uplink_closed_by_,
                             offers_shortcut_ ? joined_at_ + 2 * time_to_be_heard_ : never});
}

} // namespace meshtree::edge
