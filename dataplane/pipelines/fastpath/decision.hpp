// Where Fast path sends one frame, and what the frame teaches the table.
//
// On a mesh link a frame has one of three forms. Plain frames and those on a bridge's tree take only the
// turns that Up/Down permits. Marked frames stay on RSTP's tree, and a frame that is marked stays so. Hence
// none can go round, whatever the table holds: locks only keep a flood from arriving twice.
#pragma once

#include <cstdint>

#include "api/drop_reason.hpp"
#include "fdb/path_table.hpp"

namespace meshtree::dataplane {

enum class Form : std::uint8_t {
    plain,   ///< As its host sent it.
    marked,  ///< With the group bit of its source address set.
    in_tree, ///< In an outer header that names a bridge.
};

struct PathFacts {
    PortId ingress{};
    Form form = Form::plain;
    HostKey source; ///< Without the mark.
    HostKey destination;
    std::size_t size = 0;
    const fastpath::SourceTree* tree = nullptr; ///< The one that the outer header names, if it is known.
    bool static_source = false; ///< No frame moves it from this bridge. Read only for a group destination.
};

struct PathDecision {
    enum class Outcome : std::uint8_t {
        directed,
        flooded,
        ask, ///< The control core is to find a path, and holds the frame meanwhile.
        dropped,
    };

    Outcome outcome{};
    PortSet plain;
    PortSet wrapped; ///< Other ports, which get it in this form:
    Form form = Form::plain;
    bool report = false;     ///< The source has come to this port, or has left the bridge.
    bool wants_tree = false; ///< It would have gone by this bridge's tree, if there had been one.
    std::optional<DropReason> drop{};
};

/// IPv6 finds neighbours with these, so they open paths as ARP's broadcasts do.
constexpr bool is_solicited_node(Mac group) {
    return group.number() >> 24 == 0x3333ff;
}

namespace detail {

template <typename Table>
class PathDecider {
public:
    PathDecider(const ForwardingView& view, PortSet up, Table& table, Instant now, const PathFacts& frame)
        : view_{view}, ways_{fastpath::view_of(view)}, up_{up}, table_{table}, now_{now}, frame_{frame},
          from_host_{view.host_ports.contains(frame.ingress)} {}

    PathDecision decide() {
        PathDecision decision = choose();
        decision.report = report_;
        return decision;
    }

private:
    using Outcome = PathDecision::Outcome;

    static PathDecision refuse(DropReason reason) { return {.outcome = Outcome::dropped, .drop = reason}; }

    PathDecision choose() {
        const bool group = frame_.destination.mac().is_group();
        if (from_host_ || view_.learning_ports.contains(frame_.ingress)) {
            if (frame_.form != Form::plain) {
                return refuse(DropReason::group_source);
            }
            const bool stored = hear_local_host();
            if (!from_host_) {
                return refuse(DropReason::port_blocked);
            }
            return group ? start_flood(stored) : direct(stored);
        }
        if (!view_.mesh_ports.contains(frame_.ingress)) {
            const bool waits =
                ways_.turning_ports.contains(frame_.ingress) && frame_.form == Form::plain && !group;
            return waits ? PathDecision{Outcome::ask} : refuse(DropReason::port_blocked);
        }
        switch (frame_.form) {
        case Form::marked:
            return view_.tree_ports.contains(frame_.ingress) ? continue_marked(group)
                                                             : refuse(DropReason::off_tree);
        case Form::in_tree:
            return continue_in_tree();
        case Form::plain:
            break;
        }
        return group ? race() : direct(true);
    }

    /// Returns whether there is room for it.
    bool hear_local_host() {
        const auto [before, stored] = revise(
            table_, frame_.source, [&](PathEntry entry) { return entry.with_path(ways_, frame_.ingress); });
        report_ = local_port(before) != frame_.ingress;
        return stored;
    }

    PathDecision start_flood(bool source_stored) {
        const Mac group = frame_.destination.mac();
        const bool for_tree =
            group != broadcast_mac && !is_solicited_node(group) && frame_.size <= fastpath::longest_in_tree;
        if (const auto* tree = for_tree ? ways_.tree_of(ways_.bridge) : nullptr) {
            return flood(other_hosts(), tree->children & permitted(), Form::in_tree);
        }
        const auto may_race = [&](PathEntry entry) {
            const auto age = entry.lock_age(ways_, now_);
            return age > surely_expired(ways_) || (entry.own != 0 && age < surely_locked(ways_));
        };
        bool races = ways_.races && source_stored && !view_.mesh_ports.empty();
        if (races) {
            const auto [before, stored] = revise(table_, frame_.source, [&](PathEntry entry) {
                return may_race(entry) ? entry.with_lock(ways_, frame_.ingress, true, now_) : entry;
            });
            races = stored && may_race(before);
        }
        PathDecision decision =
            races ? flood(other_hosts() | permitted()) : flood(other_hosts(), view_.tree_ports, Form::marked);
        decision.wants_tree = for_tree;
        return decision;
    }

    /// The first copy locks its source.
    PathDecision race() {
        const auto admits = [&](PathEntry entry) {
            return entry.lock_age(ways_, now_) >= ways_.lock_time ||
                   (entry.own == 0 && port_at(entry.lock_port) == frame_.ingress);
        };
        const auto [before, stored] = revise(table_, frame_.source, [&](PathEntry entry) {
            if (!admits(entry)) {
                return entry;
            }
            entry = entry.path(ways_) == frame_.ingress ? entry.with_path(ways_, frame_.ingress) : entry;
            return entry.as_heard().with_lock(ways_, frame_.ingress, false, now_);
        });
        // With no room for a lock, it is as if there were one on the root port.
        if (stored ? !admits(before) : !(view_.tree_ports & ways_.up_ports).contains(frame_.ingress)) {
            return refuse(DropReason::duplicate);
        }
        if (local_port(before)) {
            end_local_path();
        }
        return flood(other_hosts() | permitted());
    }

    PathDecision continue_in_tree() {
        if (frame_.tree == nullptr || frame_.tree->parent != frame_.ingress) {
            return refuse(DropReason::off_tree);
        }
        end_local_path();
        return flood(other_hosts(), frame_.tree->children & permitted(), Form::in_tree);
    }

    PathDecision continue_marked(bool group) {
        const PortSet onwards = view_.tree_ports - PortSet{frame_.ingress};
        if (!group) {
            revise(table_, frame_.source, [](PathEntry entry) { return entry.as_heard(); });
            return flood_unicast(table_.find(frame_.destination), onwards);
        }
        end_local_path();
        return flood(other_hosts(), onwards, Form::marked);
    }

    /// A flood to a group never comes back to its first bridge, so if its source was local, it has moved.
    void end_local_path() {
        const auto ended = [&](PathEntry entry) {
            return local_port(entry) && !frame_.static_source ? entry.without_path() : entry.as_heard();
        };
        report_ = local_port(revise(table_, frame_.source, ended).before).has_value();
    }

    PathDecision direct(bool source_stored) {
        // A frame that became a flood further on would come back, and only the source's entry keeps it from
        // the source's port.
        const PortSet open = (view_.host_ports | (source_stored ? permitted() : PortSet{})) & up_;
        const auto usable = [&](std::optional<PortId> port, PortSet among) {
            return port && among.contains(*port) ? port : std::nullopt;
        };
        std::optional<PortId> egress;
        const auto follow = [&](PathEntry entry) {
            if (egress = usable(entry.path(ways_), open); egress) {
                entry.unused = 0;
                return entry;
            }
            egress =
                local_port(entry) ? std::nullopt : usable(entry.trail(ways_, now_), open & view_.mesh_ports);
            return egress ? entry.with_path(ways_, *egress) : entry;
        };
        const PathEntry destination = revise(table_, frame_.destination, follow).before;

        // A stale path may have led it out of this bridge, and a repair back to the segment that it came
        // from.
        const bool returns = !from_host_ && egress && view_.host_ports.contains(*egress) &&
                             egress == local_port(table_.find(frame_.source));
        if (egress == frame_.ingress || returns) {
            return refuse(DropReason::same_port);
        }
        if (!from_host_) {
            confirm_source(egress);
        }
        if (egress) {
            return {Outcome::directed, {*egress}};
        }
        const bool worth_asking = source_stored && !(view_.mesh_ports | ways_.turning_ports).empty() &&
                                  frame_.destination.mac() != Mac{} && !destination.is_unanswered(ways_) &&
                                  (destination.confirmed != 0 || !table_.full());
        // It has yet to see the branch that it came from.
        return worth_asking ? PathDecision{Outcome::ask} : flood_unicast(destination, view_.tree_ports);
    }

    /// The way that a frame came is a path back to its source. One that is there already stays, unless
    /// answers to this frame could not turn into it.
    void confirm_source(std::optional<PortId> egress) {
        const bool goes_up = egress && ways_.up_ports.contains(*egress);
        revise(table_, frame_.source, [&](PathEntry entry) {
            const auto path = entry.path(ways_);
            if (!path || (goes_up && ways_.up_ports.contains(*path))) {
                return entry.with_path(ways_, frame_.ingress);
            }
            entry.unused = 0;
            return entry;
        });
    }

    PathDecision flood_unicast(PathEntry destination, PortSet tree) {
        const auto known = local_port(destination);
        PortSet hosts = known ? other_hosts() & PortSet{*known} : other_hosts();
        if (const auto home = from_host_ ? std::nullopt : local_port(table_.find(frame_.source))) {
            hosts.remove(*home);
        }
        return flood(hosts, tree, Form::marked);
    }

    PathDecision flood(PortSet plain, PortSet wrapped = {}, Form form = Form::plain) const {
        const bool somewhere = !((plain | wrapped) & up_).empty();
        return somewhere ? PathDecision{Outcome::flooded, plain & up_, wrapped & up_, form}
                         : refuse(DropReason::no_egress);
    }

    std::optional<PortId> local_port(PathEntry entry) const {
        const auto path = entry.path(ways_);
        return path && (view_.host_ports | view_.learning_ports).contains(*path) ? path : std::nullopt;
    }

    PortSet other_hosts() const { return view_.host_ports - PortSet{frame_.ingress}; }
    PortSet permitted() const { return ways_.permitted(frame_.ingress); }

    const ForwardingView& view_;
    const fastpath::View& ways_;
    PortSet up_;
    Table& table_;
    Instant now_;
    const PathFacts& frame_;
    bool from_host_;
    bool report_ = false;
};

} // namespace detail

/// `up` is the ports that are not known to be down. `table` has PathTable's find(), exchange() and full().
template <typename Table>
PathDecision decide_fastpath(const ForwardingView& view, PortSet up, Table& table, Instant now,
                             const PathFacts& frame) {
    return detail::PathDecider<Table>{view, up, table, now, frame}.decide();
}

} // namespace meshtree::dataplane
