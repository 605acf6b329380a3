#include "edge/segment.hpp"

namespace meshtree::edge {

void Segment::on_probe(Instant now, const Probe& probe) {
    const auto same_port = [&probe](const Neighbour& known) {
        return known.probe.from.bridge.mac == probe.from.bridge.mac &&
               stp::number_of(known.probe.from.port) == stp::number_of(probe.from.port);
    };
    if (!neighbours_.empty() && !same_port(neighbours_.back())) {
        // After a long silence it is another switch at the end of the same cable.
        crowded_ |= hears_anybody(now);
        proven_ = false;
    }
    proven_ |= probe.proof;
    unproven_ = proven_ ? 0 : std::min(unproven_ + 1, enough_probes);
    suspect_ &= !proven_;

    if (const auto known = std::ranges::find_if(neighbours_, same_port); known != neighbours_.end()) {
        taking_turns_ |= known + 1 != neighbours_.end() && now < known->heard_at + lifetime;
        std::rotate(known, known + 1, neighbours_.end());
    } else if (neighbours_.size() < max_neighbours) {
        neighbours_.emplace_back();
    } else {
        // The best voices stay, for it is they that keep this port closed.
        const auto worst =
            std::ranges::max_element(neighbours_, {}, [](const Neighbour& each) { return each.probe.from; });
        std::rotate(worst, worst + 1, neighbours_.end());
    }
    neighbours_.back() = {probe, now, neighbours_.back().reported};
    // The other may have been the same switch, before a restart with another address.
    crowded_ &= std::any_of(neighbours_.begin(), neighbours_.end() - 1,
                            [now](const Neighbour& other) { return now < other.heard_at + lifetime; });
}

void Segment::on_bpdu(Mac bridge, bool suspect) {
    bridge_ = bridge;
    suspect_ |= suspect && !proven_;
}

bool Segment::managed() const {
    return bridge_ && std::ranges::none_of(neighbours_, [this](const Neighbour& neighbour) {
               return neighbour.probe.from.bridge.mac == *bridge_;
           });
}

} // namespace meshtree::edge
