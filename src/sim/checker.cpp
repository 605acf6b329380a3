#include "sim/checker.hpp"

#include <algorithm>

#include "common/duration.hpp"

namespace meshtree::sim {

Checker::Checker(Network& network) : network_{network}, black_hole_(network.wiring().links.size()) {
    network.model().choose_invariants(*this);
    network.watch(*this);
    on_fault();
}

bool Checker::floods(std::size_t link) const {
    return std::ranges::any_of(invariants_, [link](const auto& each) { return each->floods(link); });
}

void Checker::on_turn(const Turn& turn) {
    for (const auto& invariant : invariants_) {
        invariant->on_turn(turn);
    }
    if (turn.ports_changed) {
        for (const auto& port : network_.wiring().switches[turn.node].ports) {
            if (port.peer) {
                look_for_black_hole(port.index);
            }
        }
    }
    if (turn.effects.view_changed) {
        update_wholeness();
    }
}

void Checker::on_fault() {
    for (const auto& invariant : invariants_) {
        invariant->on_fault();
    }
    for (std::size_t link = 0; link < black_hole_.size(); ++link) {
        look_for_black_hole(link);
    }
    update_wholeness();
}

bool Checker::on_hop(const Frame& frame, const Hop& hop) {
    const auto [found, fresh] = trails_.try_emplace(frame.serial);
    Trail& trail = found->second;
    if (fresh) {
        trail = {std::vector<bool>(2 * network_.port_count()), 0, network_.tally().table_changes,
                 flooding_changes_};
    }
    const std::size_t way = 2 * network_.port_index(hop.from) + (hop.envelope ? 1 : 0);
    const bool again = trail.crossed[way];
    trail.crossed[way] = true;
    if (!again) {
        return true;
    }

    if (in_lapse_ || frame.serial <= last_frame_in_lapse_) {
        return false;
    }

    const bool to_host = !network_.port(hop.from).peer;
    const bool excused = to_host ? trail.flooding_changes != flooding_changes_
                                 : trail.flooding_changes != flooding_changes_ ||
                                       trail.table_changes != network_.tally().table_changes;
    if (excused && ++trail.repeats <= trail.crossed.size()) {
        duplicates_ += to_host ? 1 : 0;
        return true;
    }
    report(fmt::format("a frame from {} left port {} of {} again", network_.host_name(frame.source),
                       port_number(hop.from.port), network_.name(hop.from.node)));
    return false;
}

void Checker::look_for_black_hole(std::size_t link) {
    const auto swallows = [this](End end) {
        return network_.running(end.node) && !network_.passes(end) &&
               (network_.view(end.node).mesh_ports & network_.ports_up(end.node)).contains(end.port);
    };
    const bool hole = swallows(network_.wiring().links[link].a) || swallows(network_.wiring().links[link].b);
    black_holes_ = black_holes_ + (hole ? 1 : 0) - (black_hole_[link] ? 1 : 0);
    black_hole_[link] = hole;
}

void Checker::update_wholeness() {
    if (black_holes_ != 0 || !std::ranges::all_of(invariants_, &Invariant::whole)) {
        whole_since_ = never;
    } else if (whole_since_ == never) {
        whole_since_ = network_.now();
        messages_until_whole_ = network_.tally().messages;
    }
}

std::string_view Checker::lapse_on(std::size_t link) const {
    return network_.models().back()->lapse_on(link);
}

void Checker::report_lapse(std::string_view cause) {
    if (!cause.empty() && !in_lapse_) {
        ++lapses_[std::string{cause}];
    }
    last_frame_in_lapse_ = in_lapse_ ? network_.frames_sent() : last_frame_in_lapse_;
    in_lapse_ = !cause.empty();
}

void Checker::report(const std::string& loop) {
    if (loops_++ == 0) {
        first_loop_ = fmt::format("at {} {}", format_duration(network_.now().time_since_epoch()), loop);
    }
}

} // namespace meshtree::sim
