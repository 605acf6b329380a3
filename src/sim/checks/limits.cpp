#include "sim/checks/limits.hpp"

#include "sim/engine/names.hpp"

namespace meshtree::sim {

Limits::Limits(const Checker& checker)
    : checker_{checker}, network_{checker.network()}, served_{network_.size()}, domains_{network_.size()} {
    const auto& links = network_.wiring().links;
    for (std::size_t link = 0; link < links.size(); ++link) {
        const auto [a, b] = links[link];
        if (const std::string_view cause = network_.models().back()->limit_on(link); !cause.empty()) {
            links_.push_back({link, cause});
            domains_.join(a.node, b.node);
        } else if (network_.works(link) && (network_.has_both_ends_in(&ForwardingView::mesh_ports, link) ||
                                            network_.has_both_ends_in(&ForwardingView::host_ports, link))) {
            served_.join(a.node, b.node);
            domains_.join(a.node, b.node);
        }
    }
}

bool Limits::cover(HostIndex a, HostIndex b) {
    const NodeIndex one = network_.host_port(a).node;
    const NodeIndex other = network_.host_port(b).node;
    const std::size_t domain = domains_.find(one);
    if (domains_.find(other) != domain) {
        return false;
    }
    const bool apart = served_.find(one) != served_.find(other);
    bool covered = false;
    for (Link& link : links_) {
        const auto [near, far] = network_.wiring().links[link.index];
        const bool between = apart && served_.find(near.node) != served_.find(far.node);
        if (domains_.find(near.node) == domain && (between || checker_.closes_known_loop(link.index))) {
            covered = link.used = true;
        }
    }
    return covered;
}

bool Limits::cover_loops() {
    for (std::size_t index = 0; index < network_.wiring().links.size(); ++index) {
        if (checker_.closes_known_loop(index)) {
            const auto link = std::ranges::find(links_, index, &Link::index);
            if (link == links_.end()) {
                return false;
            }
            link->used = true;
        }
    }
    return true;
}

bool Limits::cover_unrest(Instant since) {
    std::vector<bool> covered(network_.size());
    for (Link& link : links_) {
        const auto [a, b] = network_.wiring().links[link.index];
        for (const NodeIndex node : {a.node, b.node}) {
            covered[node] = true;
            link.used |= network_.restless(node, since);
        }
    }
    for (NodeIndex node = 0; node < network_.size(); ++node) {
        if (!covered[node] && network_.restless(node, since)) {
            return false;
        }
    }
    return !links_.empty();
}

std::vector<Excuse> Limits::used(Instant since) const {
    std::vector<Excuse> excuses;
    for (const Link& link : links_) {
        if (!link.used) {
            continue;
        }
        auto excuse = std::ranges::find(excuses, link.cause, &Excuse::cause);
        if (excuse == excuses.end()) {
            excuse = excuses.insert(excuse, {Excuse::Kind::limit, link.cause, {}, since, network_.now()});
        }
        excuse->places.insert(link_name(network_.topology(), link.index));
    }
    return excuses;
}

} // namespace meshtree::sim
