#include "mtp/vsat.hpp"

#include <tuple>

namespace meshtree::mtp {
namespace {

using namespace std::chrono_literals;

constexpr Duration linger = 1s; // Far longer than a claim takes to cross the mesh.
constexpr unsigned max_request_doublings = 5;
constexpr std::size_t rows_in_a_slice = 1024;
constexpr std::size_t least_spare_rows = 4096;

} // namespace

Vsat::Vsat(Directory& directory, const MeshClock& clock, const BridgeConfig& config)
    : directory_{directory}, clock_{clock}, max_hosts_{config.max_hosts},
      row_limit_{max_hosts_ + std::max(max_hosts_, least_spare_rows)}, table_{max_hosts_, mix(config.seed)},
      feeds_{config.ports.size()} {}

void Vsat::learn(Instant now, HostKey host, PortId port) {
    RowIndex found = table_.find(host);
    const bool room = find_room(now, host, found, location(port));
    if (found != no_row) {
        const ClaimRow& known = table_[found];
        const bool just_refused = !room && known.state == State::removed && known.owner == own_index;
        if (known.installed == location(port) || just_refused) {
            return;
        }
    }
    if (!room) {
        ++counters_.refused;
    }
    found = found == no_row ? take_row(host, room) : found;
    if (found == no_row) {
        return;
    }

    ClaimRow& row = table_[found];
    if (room) {
        ++(row.state == State::live ? counters_.moved : counters_.learned);
        populated_.add(port);
    }
    row.stamp = clock_.after(now, row.stamp);
    row.owner = own_index;
    // Without room for the host we still end any older claim to it, or its frames would go to where it was.
    change(now, found, room ? State::live : State::removed, std::nullopt);
    set_installed(row, room ? location(port) : Location::unknown);
}

void Vsat::expire(Instant now, HostKey host) {
    if (const RowIndex found = table_.find(host); found != no_row && is_local(table_[found].installed)) {
        ++counters_.aged;
        change(now, found, State::removed, std::nullopt);
    }
}

void Vsat::flush(PortId port) {
    // Topology changes come in bursts, which must not bring the generation round before the sweep is done.
    if (!populated_.contains(port)) {
        return;
    }
    populated_.remove(port);
    std::uint8_t& generation = generations_[index(port)];
    generation = (generation + 1) % port_generations;
    start_sweep();
}

void Vsat::receive(Instant now, PortId port, const Vum& vum) {
    if (const auto owner = directory_.place_of_owner(now, vum.owner)) {
        for (const HostClaim& claim : vum.claims) {
            receive(now, port, *owner, claim);
        }
    }
}

void Vsat::receive(Instant now, PortId port, SwitchIndex owner, const HostClaim& claim) {
    RowIndex found = table_.find(claim.host);
    const bool disowned = owner == own_index && !claim.removed;
    const bool wanted = owner != own_index && !claim.removed;
    bool repeated = false;

    if (found != no_row) {
        const ClaimRow& known = table_[found];
        const auto& switches = directory_.entries();
        const auto order = std::tuple{claim.stamp, switches[owner].mac, claim.removed} <=>
                           std::tuple{known.stamp, switches[known.owner].mac, known.state == State::removed};
        if (order < 0 && feeds_.has(port, known.change)) {
            change(now, found, known.state, std::nullopt); // The neighbour had ours, and has forgotten it.
        }
        if (order < 0 || (order == 0 && known.state != State::spilled)) {
            return;
        }
        repeated = order == 0;
    }
    const bool room = wanted && find_room(now, claim.host, found, remote_location(owner));
    if (repeated && !room) {
        incomplete_ = true;
        return;
    }
    if (wanted && !room) {
        ++counters_.refused;
        incomplete_ = true;
    }
    found = found == no_row ? take_row(claim.host, room) : found;
    if (found == no_row) {
        return;
    }

    ClaimRow& row = table_[found];
    if (std::exchange(row.owner, owner) != owner) {
        set_installed(row, Location::unknown);
    }
    row.stamp = claim.stamp;
    const State state = !wanted ? State::removed : room ? State::live : State::spilled;
    change(now, found, state, disowned ? std::nullopt : std::optional{port});
}

void Vsat::run_timers(Instant now) {
    sweep(now);
    for (std::size_t done = 0; now >= expire_at_ && done < rows_in_a_slice; ++done) {
        if (feeds_.all_have(expiries_.front().change)) {
            forget_oldest();
        } else {
            expire_at_ = now + linger;
        }
    }
    if (wants_tables() && now >= request_after_) {
        incomplete_ = false;
        // Requests thin out while they do not help. Otherwise full switches could hand a departed switch's
        // hosts to and fro for ever, each dropping them only to fetch them from another.
        requests_ = now < request_after_ + 1min ? std::min(requests_ + 1, max_request_doublings) : 0;
        request_after_ = now + 1s * (1 << requests_);
        feeds_.request_tables();
    }
}

void Vsat::install(std::vector<HostChange>& changes) {
    const ChangeNumber limit = feeds_.agreed_limit();
    for (std::size_t done = 0; done < 4 * rows_in_a_slice; ++done) {
        const auto agreed = feeds_.take_agreed(limit);
        if (!agreed) {
            break;
        }
        ClaimRow& row = table_[agreed->first];
        if (row.change == agreed->second && row.state == State::live && row.owner != own_index) {
            set_installed(row, remote_location(row.owner));
        }
    }
    feeds_.trim();
    changes.insert(changes.end(), writes_.begin(), writes_.end());
    writes_.clear();
}

Instant Vsat::deadline(Instant now) const {
    if (unswept_ != 0 || feeds_.busy()) {
        return now;
    }
    return std::max(now, std::min(expire_at_, wants_tables() ? request_after_ : never));
}

/// Whether the host may live at that place. `row` is its own or none, before and after.
bool Vsat::find_room(Instant now, HostKey host, RowIndex& row, Location place) {
    if (row != no_row && table_[row].state == State::live) {
        return true;
    }
    if (live_ >= max_hosts_ && occupancy_.may_displace(place)) {
        displace(now);
        row = table_.find(host);
    }
    return live_ < max_hosts_;
}

/// Our own claim is removed everywhere. Another switch's is not ours to end, and is only left out here.
void Vsat::displace(Instant now) {
    const RowIndex row = table_.find_to_displace(
        [fullest = occupancy_.fullest()](const ClaimRow& each) { return each.counted == fullest; });
    if (row == no_row) {
        return;
    }
    ++counters_.displaced;
    if (table_[row].owner == own_index) {
        return change(now, row, State::removed, std::nullopt);
    }
    incomplete_ = true;
    set_state(table_[row], State::spilled);
    keep_briefly(now, row);
}

void Vsat::recount(ClaimRow& row) {
    Location place = Location::unknown;
    if (row.state == State::live) {
        place = row.owner == own_index ? Occupancy::place_of(row.installed) : remote_location(row.owner);
    }
    const Location before = std::exchange(row.counted, place);
    if (before != place && before != Location::unknown) {
        occupancy_.remove(before);
    }
    if (before != place && place != Location::unknown) {
        occupancy_.add(place);
    }
}

/// The table never has more than row_limit_ rows, and max_hosts living ones always fit among them.
RowIndex Vsat::take_row(HostKey host, bool to_live) {
    if (!to_live && table_.size() >= row_limit_) {
        return no_row;
    }
    while (table_.size() >= row_limit_) {
        forget_oldest();
    }
    return table_.add(host);
}

void Vsat::forget_oldest() {
    if (const Expiry oldest = expiries_.front(); table_[oldest.row].change == oldest.change) {
        table_.erase(oldest.row);
    }
    expiries_.pop_front();
    expire_at_ = expiries_.empty() ? never : expiries_.front().at;
}

void Vsat::change(Instant now, RowIndex row, State state, std::optional<PortId> from) {
    ClaimRow& changed = table_[row];
    set_state(changed, state);
    changed.from = from;
    changed.change = feeds_.log(row);
    if (state != State::live) {
        keep_briefly(now, row);
    }
}

void Vsat::keep_briefly(Instant now, RowIndex row) {
    expiries_.push_back({row, table_[row].change, now + linger});
    expire_at_ = std::min(expire_at_, now + linger);
    // One row can be removed again and again. A neighbour that lacks a change so old has long been outrun.
    if (expiries_.size() > 4 * row_limit_) {
        forget_oldest();
    }
}

void Vsat::set_state(ClaimRow& row, State state) {
    live_ -= row.state == State::live ? 1 : 0;
    live_ += state == State::live ? 1 : 0;
    row.state = state;
    if (state != State::live) {
        set_installed(row, Location::unknown);
    }
    recount(row);
}

void Vsat::set_installed(ClaimRow& row, Location location) {
    if (std::exchange(row.installed, location) != location) {
        writes_.push_back({row.host, location});
        recount(row);
    }
}

void Vsat::sweep(Instant now) {
    for (std::size_t done = 0; unswept_ != 0 && done < rows_in_a_slice; ++done, --unswept_) {
        sweep_ = sweep_ + 1 < sweep_end_ ? sweep_ + 1 : 0;
        ClaimRow& row = table_[sweep_];
        if (is_local(row.installed) && row.installed != location(port_of(row.installed))) {
            change(now, sweep_, State::removed, std::nullopt);
        } else if (row.state == State::live && directory_.entries()[row.owner].gone) {
            drop_if_departed(now, sweep_);
        }
    }
}

/// Every switch sees a departure for itself, so there is nothing to pass on. But a claim that is still on its
/// way to a neighbour must be followed by its removal. Or else we might take that neighbour's older claim
/// while it takes this one, and each would send the host's frames to the other.
void Vsat::drop_if_departed(Instant now, RowIndex row) {
    if (feeds_.all_have(table_[row].change)) {
        set_state(table_[row], State::free);
        table_.erase(row);
    } else {
        change(now, row, State::removed, std::nullopt);
    }
}

/// Claims were turned away, and there is now enough room to be worth asking for them again.
bool Vsat::wants_tables() const {
    return incomplete_ && live_ + max_hosts_ / 16 < max_hosts_;
}

} // namespace meshtree::mtp
