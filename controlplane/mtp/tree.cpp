#include "mtp/tree.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace meshtree::mtp {
namespace {

// Failed links are remembered only to cut the search short. The trees come out the same without them.
constexpr Duration failure_memory = std::chrono::seconds{2};
constexpr std::size_t max_failed_links = 4096;

// After a failure, new backups wait. Those on offer are still changing, and each one taken makes more
// messages.
constexpr Duration refill_delay = std::chrono::milliseconds{1};

/// A switch's Hellos and its offers may tell of its new priority in either order.
bool outdates(BridgeId neighbour, BridgeId root) {
    return root.mac == neighbour.mac && root != neighbour;
}

/// Packs messages into as few segments as their order allows.
class Packer {
public:
    explicit Packer(Channel& channel) : channel_{channel} {}

    void add(const Message& message) {
        const auto before = static_cast<std::ptrdiff_t>(segment_.size());
        append(segment_, message);
        if (segment_.size() > segment_capacity) {
            channel_.send({segment_.begin(), segment_.begin() + before});
            segment_.erase(segment_.begin(), segment_.begin() + before);
        }
    }

    void finish() { channel_.send(std::move(segment_)); }

private:
    Channel& channel_;
    Bytes segment_;
};

} // namespace

Tree::Tree(BridgeId self, unsigned max_vids, std::size_t ports)
    : self_{self}, own_vid_{std::make_shared<Vid>(self)}, neighbours_(ports),
      root_{max_vids, Selection::Aim::cover}, standby_{max_vids, Selection::Aim::short_cuts} {
    update({});
}

void Tree::reconfigure(BridgeId self, std::size_t ports) {
    neighbours_.resize(ports);
    if (std::exchange(self_, self) != self) {
        own_vid_ = std::make_shared<Vid>(self);
        reselect_ = true;
    }
}

void Tree::open(PortId port, BridgeId neighbour, Hop hop) {
    neighbours_[index(port)] = std::make_unique<Neighbour>(Neighbour{.id = neighbour, .hop = hop});
    open_.add(port);
    untold_.add(port);
    root_.forgive();
    standby_.forgive();
    reselect_ = true;
}

void Tree::close(Instant now, PortId port) {
    const LinkId link = neighbours_[index(port)]->hop.link;
    neighbours_[index(port)].reset();
    open_.remove(port);
    suspended_.remove(port);
    flooding_.remove(port);
    reselect_ = true;
    receive(now, Withdrawal{link});
}

void Tree::suspend(Instant now, PortId port) {
    suspended_.add(port);
    flooding_.remove(port);
    reselect_ = true;
    receive(now, Withdrawal{neighbours_[index(port)]->hop.link});
}

void Tree::resume(PortId port) {
    suspended_.remove(port);
    unreviewed_.add(port);
    root_.forgive();
    standby_.forgive();
    rename_link(*neighbours_[index(port)]);
}

void Tree::revise(Instant now, PortId port, BridgeId neighbour, LinkCost cost) {
    Neighbour& known = *neighbours_[index(port)];
    if (known.id == neighbour && known.hop.cost == cost) {
        return;
    }
    known.id = neighbour;
    receive(now, Withdrawal{known.hop.link, true});
    known.hop.cost = cost;
    rename_link(known);
}

/// The link has been withdrawn, so its offers stand again under a new epoch.
void Tree::rename_link(Neighbour& neighbour) {
    constexpr std::uint16_t stride = 0x9e37; // Far from the epochs of the sessions to come.
    neighbour.hop.link.epoch += stride;
    for (SharedVid& vid : neighbour.offers) {
        if (vid) {
            std::vector<Hop> hops{vid->hops().begin(), vid->hops().end()};
            hops.back() = neighbour.hop;
            vid = std::make_shared<Vid>(vid->root(), std::move(hops));
        }
    }
    review_offers();
}

void Tree::receive(PortId port, const Offer& offer) {
    Neighbour& neighbour = *neighbours_[index(port)];
    const bool usable = offer.vid && offer.vid->hops().size() < max_hops &&
                        !offer.vid->passes_through(self_.mac) &&
                        (!offer.vid->hops().empty() || offer.vid->root().mac == neighbour.id.mac);
    neighbour.offers[offer.slot] =
        usable ? std::make_shared<Vid>(offer.vid->extended(neighbour.hop)) : nullptr;
    neighbour.dead[offer.slot] = crosses_failed_link(neighbour.offers[offer.slot]);
    reselect_ = true;
}

void Tree::receive(Instant now, const Withdrawal& withdrawal) {
    if (failed_links_.size() < max_failed_links &&
        failed_links_.emplace(withdrawal.cause, Failure{now + failure_memory, withdrawal.planned}).second) {
        forget_at_ = std::min(forget_at_, now + failure_memory);
        withdrawn_ = reselect_ = true;
        failure_ |= !withdrawal.planned;
    }
}

void Tree::receive(PortId port, const Join& join) {
    neighbours_[index(port)]->agreement.hear(join);
    unreviewed_.add(port);
    untold_.set(port, untold_.contains(port) || pvid().port == port);
}

Tree::Change Tree::update(Instant now, bool may_move) {
    Change change{.failure = std::exchange(failure_, false)};
    if (now >= forget_at_) {
        std::erase_if(failed_links_, [now](const auto& failed) { return failed.second.forget_at <= now; });
        forget_at_ = failed_links_.empty() ? never : now + failure_memory;
        review_offers();
    }
    if (std::exchange(withdrawn_, false)) {
        review_offers();
        root_.forgive();
        standby_.forgive();
        refill_at_ = std::min(refill_at_, now + refill_delay);
    }
    if (now >= refill_at_) {
        refill_at_ = never;
        reselect_ = true;
    }
    if (reselect_) {
        std::vector<Candidate> offered = candidates(std::nullopt);
        reselect_ = change.deferred = !may_move && pvid_stands() && root_.would_move(offered);
        if (!change.deferred) {
            change.vids = root_.choose(std::move(offered));
            change.vids |= standby_.choose(candidates(pvid().vid->root().mac));
        }
    }
    if (change.vids) {
        ++version_;
        untold_ = unreviewed_ = open_;
    }
    for (const PortId port : std::exchange(unreviewed_, {}) & (open_ - suspended_)) {
        const Agreement& agreement = neighbours_[index(port)]->agreement;
        flooding_.set(port, pvid().port == port || agreement.open_as_parent(pvid().vid->rank()));
    }
    return change;
}

void Tree::write(PortId port, Channel& channel) {
    if (!untold_.contains(port) || !channel.has_room()) {
        return;
    }
    untold_.remove(port);
    Neighbour& neighbour = *neighbours_[index(port)];
    const bool joined = pvid().port == port;

    std::set<LinkId> causes;
    std::vector<std::uint8_t> changed;
    std::optional<Rank> best;
    for (std::size_t slot = 0; slot < max_held_vids; ++slot) {
        const SharedVid vid = offer_for(neighbour, slot);
        if (vid && (!best || vid->rank() < *best)) {
            best = vid->rank();
        }
        if (same(vid, neighbour.sent[slot])) {
            continue;
        }
        changed.push_back(static_cast<std::uint8_t>(slot));
        const SharedVid old = std::exchange(neighbour.sent[slot], vid);
        for (const Hop& hop : old ? old->hops() : std::span<const Hop>{}) {
            if (failed_links_.contains(hop.link)) {
                causes.insert(hop.link);
            }
        }
    }
    if (changed.empty() && !neighbour.agreement.owes_round(joined)) {
        return;
    }

    Packer packer{channel};
    for (const LinkId& cause : causes) {
        packer.add(Withdrawal{cause, failed_links_.at(cause).planned});
    }
    for (const std::uint8_t slot : changed) {
        const SharedVid& vid = neighbour.sent[slot];
        packer.add(Offer{slot, vid ? std::optional{*vid} : std::nullopt});
    }
    packer.add(neighbour.agreement.say(joined, best));
    packer.finish();
}

bool Tree::pvid_stands() const {
    const auto& [vid, port] = pvid();
    if (!port) {
        return same(vid, own_vid_);
    }
    return (open_ - suspended_).contains(*port) && !crosses_failed_link(vid) &&
           std::ranges::any_of(neighbours_[index(*port)]->offers,
                               [&held = vid](const SharedVid& offer) { return same(offer, held); });
}

bool Tree::crosses_failed_link(const SharedVid& vid) const {
    return vid && !failed_links_.empty() && std::ranges::any_of(vid->hops(), [this](const Hop& hop) {
               return failed_links_.contains(hop.link);
           });
}

void Tree::review_offers() {
    for (const PortId port : open_) {
        Neighbour& neighbour = *neighbours_[index(port)];
        std::ranges::transform(neighbour.offers, neighbour.dead.begin(),
                               [this](const SharedVid& vid) { return crosses_failed_link(vid); });
    }
    reselect_ = true;
}

/// The living VIDs of the lowest root that can be reached without passing through the given switch.
std::vector<Candidate> Tree::candidates(std::optional<Mac> without) const {
    if (without == self_.mac) {
        return {};
    }
    std::vector<Candidate> found{{.held = {own_vid_, std::nullopt}}};
    for (const PortId port : open_ - suspended_) {
        const Neighbour& neighbour = *neighbours_[index(port)];
        for (std::size_t slot = 0; slot < max_held_vids; ++slot) {
            const SharedVid& vid = neighbour.offers[slot];
            const BridgeId lowest = found.front().held.vid->root();
            if (!vid || neighbour.dead[slot] || vid->root() > lowest ||
                (without && vid->passes_through(*without)) || outdates(neighbour.id, vid->root())) {
                continue;
            }
            if (vid->root() < lowest) {
                found.clear();
            }
            const HeldVid held{vid, port};
            found.push_back({held, slot % vid_limit == 0, neighbour.id,
                             refill_at_ == never || root_.holds(held) || standby_.holds(held)});
        }
    }
    return found;
}

SharedVid Tree::offer_for(const Neighbour& neighbour, std::size_t slot) const {
    const auto& held = slot < vid_limit ? root_vids() : standby_vids();
    const std::size_t place = slot % vid_limit;
    return place < held.size() && !held[place].vid->passes_through(neighbour.id.mac) ? held[place].vid
                                                                                     : nullptr;
}

} // namespace meshtree::mtp
