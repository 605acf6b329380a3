// When each host last moved, and from where. The host table has no room for that, so this is a cache of fixed
// size, in which hosts that have moved outlast those that have not.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "meshtree/host.hpp"
#include "meshtree/time.hpp"

namespace meshtree::dataplane {

struct HostMove {
    Instant at{};
    Location from = Location::unknown;
};

class MoveLog {
public:
    void note(HostKey host, Location location) {
        const Location place = is_local(location) ? local_location(port_of(location), 0) : location;
        Set& set = sets_[set_of(host)];
        auto* record = std::ranges::find(set, host, &Record::host);
        if (record == set.end()) {
            // The earliest to have moved, or of those that never have, the earliest to have come.
            record = std::ranges::min_element(set, {}, &Record::moved_at);
            std::rotate(record, record + 1, set.end());
            set.back() = {.host = host, .place = place};
        } else if (record->place != place) {
            *record = {host, std::chrono::steady_clock::now(), record->place, place};
        }
    }

    std::optional<HostMove> last_move(HostKey host) const {
        const Set& set = sets_[set_of(host)];
        const auto* record = std::ranges::find(set, host, &Record::host);
        return record != set.end() && record->from != Location::unknown
                   ? std::optional{HostMove{record->moved_at, record->from}}
                   : std::nullopt;
    }

private:
    static constexpr unsigned set_bits = 12;

    struct Record {
        HostKey host;
        Instant moved_at{};
        Location from = Location::unknown;
        Location place = Location::unknown;
    };
    using Set = std::array<Record, 4>;

    static std::size_t set_of(HostKey host) {
        constexpr std::uint64_t golden_ratio = 0x9e37'79b9'7f4a'7c15;
        return host.bits() * golden_ratio >> (64 - set_bits);
    }

    std::vector<Set> sets_{std::size_t{1} << set_bits};
};

} // namespace meshtree::dataplane
