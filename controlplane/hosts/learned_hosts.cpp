#include "hosts/learned_hosts.hpp"

#include <nlohmann/json.hpp>

#include "hosts/host_ports.hpp"

namespace meshtree {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t rows_in_a_slice = 1024;

} // namespace

LearnedHosts::LearnedHosts(const BridgeConfig& config)
    : max_hosts_{config.max_hosts}, rows_{max_hosts_, mix(config.seed)} {}

void LearnedHosts::learn(HostKey host, Location location, bool behind_a_bridge) {
    if (host.mac().is_group() || host.mac() == Mac{}) {
        return;
    }
    flushes_.resize(std::max(flushes_.size(), place_of(location) + 1));
    RowIndex found = rows_.find(host);
    if (found == no_row) {
        const auto may_displace = [&] {
            return settled() && (behind_a_bridge || is_remote(location) || occupancy_.may_displace(location));
        };
        if (rows_.size() >= max_hosts_ && !(may_displace() && displace())) {
            refused_ +=
                settled() ? 1 : 0; // Otherwise there is about to be room, and it will be reported again.
            return;
        }
        found = rows_.add(host);
        ++learned_;
    } else if (const Row& known = rows_[found]; !current(known)) {
        ++learned_;
    } else if (known.location != location) {
        occupancy_.remove(known.location);
        ++moved_;
    } else {
        return;
    }
    occupancy_.add(location);
    rows_[found].flushes = flushes_[place_of(location)];
    rows_[found].location = location;
    writes_.push_back({host, location});
}

bool LearnedHosts::displace() {
    const RowIndex row = rows_.find_to_displace([fullest = occupancy_.fullest()](const Row& each) {
        return Occupancy::place_of(each.location) == fullest;
    });
    if (row != no_row) {
        ++displaced_;
        remove(row);
    }
    return row != no_row;
}

void LearnedHosts::expire(HostKey host) {
    if (const RowIndex found = rows_.find(host); found != no_row) {
        ++aged_;
        remove(found);
    }
}

Location LearnedHosts::find(HostKey host) const {
    const RowIndex found = rows_.find(host);
    return found != no_row && current(rows_[found]) ? rows_[found].location : Location::unknown;
}

void LearnedHosts::flush(PortId port) {
    if (flush_place(location(port))) {
        std::uint8_t& generation = generations_[index(port)];
        generation = (generation + 1) % port_generations;
        moved_on_ = true;
    }
}

void LearnedHosts::flush(Location remote) {
    flush_place(remote);
}

/// Returns whether it had any hosts.
bool LearnedHosts::flush_place(Location place) {
    if (occupancy_.at(place) == 0) {
        return false;
    }
    occupancy_.remove(place, occupancy_.at(place));
    ++flushes_[place_of(place)];
    unswept_ = sweep_end_ = rows_.end();
    return true;
}

void LearnedHosts::publish(PortSet forwarding, PortSet learning, ForwardingView& view, Effects& effects) {
    const PortSet before = view.host_ports | view.learning_ports;
    const PortSet open = forwarding | learning;
    for (const PortId port : before - open) {
        flush(port);
    }
    if (!std::exchange(moved_on_, false) && view.host_ports == forwarding &&
        view.learning_ports == learning) {
        return;
    }
    view.host_ports = forwarding;
    view.learning_ports = learning;
    effects.view_changed = true;
    for (const PortId port : before | open) {
        set_port_location(view, port, open.contains(port) ? location(port) : Location::unknown,
                          effects.routes);
    }
}

void LearnedHosts::advance(Instant now, Effects& effects) {
    for (std::size_t done = 0; unswept_ != 0 && done < rows_in_a_slice; ++done, --unswept_) {
        sweep_ = sweep_ + 1 < sweep_end_ ? sweep_ + 1 : 0;
        if (const Row& row = rows_[sweep_]; row.location != Location::unknown && !current(row)) {
            remove(sweep_);
        }
    }
    effects.hosts.insert(effects.hosts.end(), writes_.begin(), writes_.end());
    writes_.clear();

    if (refused_ + displaced_ != refusals_logged_ && now >= warn_after_) {
        refusals_logged_ = refused_ + displaced_;
        warn_after_ = now + 10s;
        effects.notices.push_back({Notice::Level::warning, full_table_warning(size(), fullest_port())});
    }
}

void LearnedHosts::remove(RowIndex row) {
    occupancy_.remove(rows_[row].location, current(rows_[row]) ? 1 : 0);
    writes_.push_back({rows_[row].host, Location::unknown});
    rows_.erase(row);
}

nlohmann::json LearnedHosts::describe_counters() const {
    return {{"hosts_learned", learned_},
            {"hosts_moved", moved_},
            {"hosts_aged", aged_},
            {"hosts_displaced", displaced_},
            {"hosts_refused", refused_}};
}

} // namespace meshtree
