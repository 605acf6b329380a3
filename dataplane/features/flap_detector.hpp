// Notices a host that keeps changing places, as one does behind a loop or when two have one address.
//
// It remembers the latest place of a thousand or so hosts that were lately learned, and never consults the
// table, so it adds no cache miss to learning. A host that flaps soon has a slot, whatever else is learned.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <utility>

#include "meshtree/host.hpp"
#include "meshtree/time.hpp"

namespace meshtree::dataplane {

class FlapDetector {
public:
    /// So many moves within the period are a flap. Fewer are a host that has moved, or a failover.
    static constexpr unsigned moves_of_a_flap = 4;
    static constexpr std::chrono::seconds period{10};

    struct Place {
        bool remote = false;
        std::optional<PortId> port; ///< For a remote place, the way to it, if that is known.

        bool operator==(const Place&) const = default;
    };

    struct Flap {
        HostKey host;
        Place from;
        Place to;
    };

    /// Returns a flap that is to be logged: one a period for each host, and one a second in all. Moves
    /// between two remote places are left to those switches.
    std::optional<Flap> note(Instant now, HostKey host, Place place) {
        constexpr std::uint64_t golden_ratio = 0x9e37'79b9'7f4a'7c15;
        Record& record = records_[host.bits() * golden_ratio >> (64 - record_bits)];
        if (record.host != host) {
            record = {.host = host, .place = place};
        }
        const Place before = std::exchange(record.place, place);
        if (before == place || (before.remote && place.remote)) {
            return std::nullopt;
        }
        if (now >= record.period_ends) {
            record = {.host = host, .period_ends = now + period, .place = place};
        }
        if (++record.moves < moves_of_a_flap) {
            return std::nullopt;
        }
        ++flaps_;
        if (record.logged || now < quiet_until_) {
            return std::nullopt;
        }
        record.logged = true;
        quiet_until_ = now + std::chrono::seconds{1};
        return Flap{host, before, place};
    }

    /// The moves of hosts that were flapping, logged or not.
    std::uint64_t flaps() const { return flaps_; }

private:
    static constexpr unsigned record_bits = 10;

    struct Record {
        HostKey host;
        Instant period_ends{};
        unsigned moves = 0;
        Place place;
        bool logged = false;
    };

    std::array<Record, 1U << record_bits> records_{};
    Instant quiet_until_{};
    std::uint64_t flaps_ = 0;
};

} // namespace meshtree::dataplane
