// Role selection for a bridge that is spread over a mesh. Each switch adverts its best way to a better root,
// all pick the same one, and all offer that root on their own host ports.
//
// A standard bridge closes its old root port and synchronises the others before it opens a new one. Here
// those ports are on other switches, so a new uplink waits until its advert must have reached them all. One
// that has long been adverted as second best takes over at once: a switch closes its uplink before it
// withdraws it.
#include "edge/edge.hpp"
#include "offers.hpp"

namespace meshtree::edge {
namespace {

/// Adverts are sent five times within this.
constexpr Duration time_to_be_heard = std::chrono::milliseconds{300};

} // namespace

/// Legacy bridges repeat a root that has crashed until it times out. Taking it for theirs would have us all
/// count to infinity.
void Edge::expect_echo(Instant now, PortId id, BridgeId root) {
    Port& port = ports_[index(id)];
    port.echo = now < port.echo_until ? std::min(port.echo, root) : root;
    port.echo_until = now + 3 * Duration{entity_.bridge_times().hello_time} + std::chrono::seconds{1};
}

std::optional<Uplink> Edge::own_uplink(Instant now) {
    const rstp::Tree& tree = entity_.tree();
    std::optional<Uplink> best;
    for (const PortId port : speaking_ - entity_.guarded_roots()) {
        const auto path = tree.root_path(port);
        if (!path || path->root >= root_) {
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
        Uplink uplink{*path, voice_of(port), tree.root_path_times(port)};
        uplink.times.hello_time = {};
        best = !best || uplink.beats(*best) ? uplink : best;
    }
    return best;
}

/// Returns when our own uplink is due to open. All else is looked at again with the next probes.
Instant Edge::elect(Instant now) {
    rstp::Tree& tree = entity_.tree();
    adverts_.set_uplink(now, own_uplink(now));
    std::optional<Uplink> elected = adverts_.best(now);
    if (elected && elected->path.root >= root_) {
        elected.reset();
    }
    if (elected && (!elected_ || elected_->path.root != elected->path.root)) {
        tree.synchronise();
    }
    elected_ = elected;

    PortSet uplink;
    const Instant open_at = adverts_.uplink_since() + time_to_be_heard;
    const bool own = elected && elected->at.bridge == self_;
    if (own) {
        const PortId port = port_at(rstp::number_of(elected->at.port) - 1);
        uplink.set(port, tree.root_port() == port || now >= open_at);
    }
    waiting_ = own && uplink.empty();

    rstp::Claim claim{.root = root_, .times = entity_.bridge_times()};
    if (elected && uplink.empty()) {
        claim = {elected->path.root, elected->path.root_path_cost, elected->times};
        claim.times.hello_time = entity_.bridge_times().hello_time;
    }
    // A legacy bridge with another uplink then becomes designated for this one, and so is seen not to need
    // it.
    claim.cost =
        rstp::add_costs(claim.cost, self_.priority == drained_priority ? rstp::max_port_path_cost : 0);
    tree.set_claim(claim);
    entity_.restrict_roles(all_ports() - uplink);
    return waiting_ ? open_at : never;
}

} // namespace meshtree::edge
