#include "sim/checks/checker.hpp"

#include <algorithm>

#include "common/duration.hpp"
#include "sim/checks/repeats.hpp"
#include "sim/engine/names.hpp"

namespace meshtree::sim {

Checker::Checker(Network& network) : network_{network}, black_hole_(network.wiring().links.size()) {
    network.watch(unheard_);
    add<Repeats>();
    network.model().choose_invariants(*this);
    for (const auto& invariant : invariants_) {
        network.watch(*invariant);
        invariant->on_fault();
    }
    network.watch(*this);
    on_fault();
}

bool Checker::floods(std::size_t link) const {
    return std::ranges::any_of(invariants_, [link](const auto& each) { return each->floods(link); });
}

void Checker::on_turn(const Turn& turn) {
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
    for (std::size_t link = 0; link < black_hole_.size(); ++link) {
        look_for_black_hole(link);
    }
    update_wholeness();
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
        messages_until_whole_ = network_.stats().messages;
    }
}

std::string_view Checker::loop_cause_on(std::size_t link) const {
    return unheard_.contains(link) ? UnheardLinks::cause : network_.models().back()->loop_cause_on(link);
}

int Checker::claim_to_blame(std::size_t link) const {
    if (loop_cause_on(link).empty()) {
        return 0;
    }
    return 1 + (closes_known_loop(link) ? 1 : 0) + (network_.models().back()->limit_on(link).empty() ? 0 : 2);
}

void Checker::report_known_loops(std::span<const std::size_t> links) {
    for (auto known = known_loops_.begin(); known != known_loops_.end();) {
        const bool ended = std::ranges::find(links, known->first) == links.end();
        excuses_[known->second].until = ended ? network_.now() : never;
        known = ended ? known_loops_.erase(known) : std::next(known);
    }
    for (const std::size_t link : links) {
        if (known_loops_.emplace(link, excuses_.size()).second) {
            excuse({Excuse::Kind::loop,
                    loop_cause_on(link),
                    {link_name(network_.topology(), link)},
                    network_.now()});
        }
    }
}

void Checker::report(const std::string& loop) {
    if (loops_++ == 0) {
        first_loop_ = fmt::format("at {} {}", format_duration(network_.now().time_since_epoch()), loop);
    }
}

} // namespace meshtree::sim
