#include "mtp/selection.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <tuple>

#include "base/mix.hpp"

namespace meshtree::mtp {
namespace {

constexpr std::size_t max_remembered = 256;

/// A VID comes and goes as often as the one that it derives from, so it has more chances than that one.
std::size_t max_adoptions(const Vid& vid) {
    return 3 + vid.hops().size();
}

/// Some of one VID's links, by their place in it.
using LinkSet = std::bitset<max_hops>;

/// Finds which of a VID's links another VID crosses too, in either direction.
class LinkFinder {
public:
    explicit LinkFinder(const Vid& vid) : hops_{vid.hops()} {
        for (std::size_t place = 0; place < hops_.size(); ++place) {
            std::uint8_t& found = places_[slot(hops_[place].link.from)];
            found = found == 0 ? static_cast<std::uint8_t>(place + 1) : found;
        }
    }

    LinkSet shared_with(const Vid& other) const {
        LinkSet shared;
        const auto hops = other.hops();
        std::size_t i = 0;
        for (; i < std::min(hops.size(), hops_.size()) && hops[i] == hops_[i]; ++i) {
            shared.set(i);
        }
        for (; i < hops.size(); ++i) {
            const LinkId& link = hops[i].link;
            const std::size_t found = places_[slot(link.from)];
            if (found == 0) {
                continue;
            }
            const std::size_t place = found - 1;
            if (hops_[place].link.port == link.port) {
                shared.set(place);
            } else if (place > 0 && i + 1 < hops.size() &&
                       hops[i + 1].link.from == hops_[place - 1].link.from) {
                shared.set(place - 1);
            }
        }
        return shared;
    }

private:
    /// Where a switch is, or else where it would go.
    std::size_t slot(Mac bridge) const {
        std::size_t at = mix(bridge.number()) % places_.size();
        while (places_[at] != 0 && hops_[places_[at] - 1U].link.from != bridge) {
            at = (at + 1) % places_.size();
        }
        return at;
    }

    std::span<const Hop> hops_;
    std::array<std::uint8_t, 4 * max_hops> places_{}; // A hash table of each switch's place, from 1.
};

auto preference(const Candidate& candidate) {
    const Vid& vid = *candidate.held.vid;
    const std::uint8_t far_port = vid.hops().empty() ? 0 : vid.hops().back().link.port;
    return std::tuple{vid.rank(), !candidate.from_primary, candidate.neighbour, far_port};
}

} // namespace

bool Selection::would_move(std::span<const Candidate> candidates) const {
    return std::ranges::min_element(candidates, {}, preference)->held.port != held_.front().port;
}

bool Selection::choose(std::vector<Candidate> candidates) {
    std::vector<HeldVid> chosen;
    if (!candidates.empty()) {
        std::ranges::stable_sort(candidates, {}, preference);
        chosen.push_back(candidates.front().held);
        if (held_.empty() || held_.front() != chosen.front()) {
            forgive();
        }
        std::erase_if(candidates, [&](const Candidate& candidate) {
            return candidate.held == chosen.front() || !candidate.may_be_backup;
        });
        add_backups(chosen, candidates);
    }
    // The backups keep their order: ties go by a neighbour's order, so two switches could swap for ever.
    if (std::ranges::is_permutation(chosen, held_) && (chosen.empty() || chosen.front() == held_.front())) {
        return false;
    }
    const bool displacement = std::ranges::any_of(candidates, [&](const Candidate& candidate) {
        return holds(candidate.held) && std::ranges::find(chosen, candidate.held) == chosen.end();
    });
    for (const HeldVid& vid : chosen) {
        if (displacement && !holds(vid) && may_displace(vid)) {
            ++adoptions_[vid.vid->fingerprint()];
        }
    }
    held_ = std::move(chosen);
    return true;
}

void Selection::add_backups(std::vector<HeldVid>& chosen, std::span<const Candidate> candidates) const {
    struct Option {
        const HeldVid* vid;
        bool barred;
        LinkSet on_primary;
        std::size_t weight; // Its links, with those of each chosen VID counted once more.
    };
    if (candidates.empty() || max_vids_ == 1) {
        return;
    }

    const LinkFinder primary{*chosen.front().vid};
    std::vector<Option> options;
    options.reserve(candidates.size());
    for (const Candidate& candidate : candidates) {
        const LinkSet shared = primary.shared_with(*candidate.held.vid);
        const bool barred = !holds(candidate.held) && !may_displace(candidate.held);
        options.push_back(
            {&candidate.held, barred, shared, candidate.held.vid->hops().size() + shared.count()});
    }

    LinkSet exposed = aim_ == Aim::cover ? LinkSet{}.set() : LinkSet{};
    while (!options.empty()) {
        // Of equals the first is taken, which is the cheapest.
        const auto best = std::ranges::min_element(options, {}, [&](const Option& option) {
            return std::tuple{option.barred, (option.on_primary & exposed).count(), option.weight};
        });
        exposed &= best->on_primary;
        chosen.push_back(*best->vid);
        if (chosen.size() == max_vids_) {
            return;
        }
        std::erase_if(options, [&](const Option& option) { return *option.vid == chosen.back(); });
        const LinkFinder backup{*chosen.back().vid};
        for (Option& option : options) {
            option.weight += backup.shared_with(*option.vid->vid).count();
        }
    }
}

bool Selection::holds(const HeldVid& vid) const {
    return std::ranges::find(held_, vid) != held_.end();
}

bool Selection::may_displace(const HeldVid& vid) const {
    const auto found = adoptions_.find(vid.vid->fingerprint());
    return found == adoptions_.end() ? adoptions_.size() < max_remembered
                                     : found->second < max_adoptions(*vid.vid);
}

} // namespace meshtree::mtp
