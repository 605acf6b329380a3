#include "hosts/learned_hosts.hpp"

#include <nlohmann/json.hpp>

#include "hosts/host_ports.hpp"

namespace meshtree {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t rows_in_a_slice = 1024;

} // namespace

LearnedHosts::LearnedHosts(const BridgeConfig& config)
    : max_hosts_{config.max_hosts}, rows_{max_hosts_, mix(config.seed)}, places_(max_ports) {}

void LearnedHosts::learn(HostKey host, Location location) {
    if (host.mac().is_group() || host.mac() == Mac{}) {
        return;
    }
    places_.resize(std::max(places_.size(), place_of(location) + 1));
    RowIndex found = rows_.find(host);
    if (found == no_row) {
        if (rows_.size() >= max_hosts_) {
            refused_ +=
                settled() ? 1 : 0; // Otherwise there is about to be room, and it will be reported again.
            return;
        }
        found = rows_.add(host);
        ++learned_;
    } else if (const Row& known = rows_[found]; !current(known)) {
        ++learned_;
    } else if (known.location != location) {
        --places_[place_of(known.location)].hosts;
        ++moved_;
    } else {
        return;
    }
    Place& place = places_[place_of(location)];
    ++place.hosts;
    rows_[found].flushes = place.flushes;
    rows_[found].location = location;
    writes_.push_back({host, location});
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
    if (flush_place(index(port))) {
        std::uint8_t& generation = generations_[index(port)];
        generation = (generation + 1) % port_generations;
        moved_on_ = true;
    }
}

void LearnedHosts::flush(Location remote) {
    flush_place(index(remote));
}

/// Returns whether it had any hosts.
bool LearnedHosts::flush_place(std::size_t place) {
    if (place >= places_.size() || places_[place].hosts == 0) {
        return false;
    }
    places_[place] = {.flushes = places_[place].flushes + 1};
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

    if (refused_ != refusals_logged_ && now >= warn_after_) {
        refusals_logged_ = refused_;
        warn_after_ = now + 10s;
        effects.notices.push_back({Notice::Level::warning, full_table_warning(size())});
    }
}

void LearnedHosts::remove(RowIndex row) {
    places_[place_of(rows_[row].location)].hosts -= current(rows_[row]) ? 1 : 0;
    writes_.push_back({rows_[row].host, Location::unknown});
    rows_.erase(row);
}

nlohmann::json LearnedHosts::describe_counters() const {
    return {{"hosts_learned", learned_},
            {"hosts_moved", moved_},
            {"hosts_aged", aged_},
            {"hosts_refused", refused_}};
}

} // namespace meshtree
