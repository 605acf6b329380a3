// An ARP server and registrar: for its share of the addresses, which host has each, and behind which ABridge.
//
// It answers at once, and then has the owner's ABridge make sure that the host is still there. The newest
// registration wins, and the host that it displaced is looked for in the same way. If that one answers too,
// the address is in conflict, and requests for it are flooded as if there were no registrar.
#pragma once

#include "amstp/arp/address_table.hpp"
#include "amstp/arp/transmitter.hpp"

namespace meshtree::amstp {

class Registrar {
public:
    struct Claimant {
        Mac host;
        Mac bridge;

        bool operator==(const Claimant&) const = default;
    };

    struct Registration {
        Claimant owner;
        Claimant rival; ///< The one that the owner displaced.
        Instant expiry;
        Instant trusted_until;
        Instant contested_until; ///< Until then, the rival's return is a conflict.
        bool router = false;
        bool withdrawn = false; ///< It is kept, so that the host's next registration shows a move.
        bool conflict = false;
    };

    struct Counters {
        std::uint64_t hits = 0;
        std::uint64_t misses = 0;
        std::uint64_t forwarded = 0;
        std::uint64_t moves = 0;
        std::uint64_t conflicts = 0;
        std::uint64_t refused = 0;
    };

    Registrar(const BridgeConfig& config, Transmitter& transmitter);

    void on_registration(Instant now, const Message& message);
    void on_withdrawal(const Message& message);
    void on_query(Instant now, const Message& query);
    /// The set of registrars has changed, so others may hold registrations that are now ours.
    void begin_handover(Instant now) { handover_until_ = now + lifetime_; }
    /// Returns when to call again.
    Instant run(Instant now, Effects& effects);

    const AddressTable<Registration>& table() const { return table_; }
    const Counters& counters() const { return counters_; }

private:
    void displace(Instant now, const Address& address, Registration& row, Claimant newcomer,
                  Duration lifetime);
    void warn(Instant now, std::string text);

    Transmitter& transmitter_;
    Duration lifetime_;
    AddressTable<Registration> table_;
    Instant handover_until_{};
    Instant warnings_paid_at_{};
    std::vector<Notice> notices_;
    Counters counters_;
};

} // namespace meshtree::amstp
