// Address resolution in words: the JSON of `meshtree show`.
#include <nlohmann/json.hpp>

#include "amstp/arp/service.hpp"

namespace meshtree::amstp {

using nlohmann::json;

json ArpService::describe_counters() const {
    const Registrar::Counters served = registrar_ ? registrar_->counters() : Registrar::Counters{};
    return {{"arp_requests", requests_.counters().held},
            {"arp_answered", requests_.counters().answered},
            {"arp_missed", requests_.counters().missed},
            {"arp_timed_out", requests_.counters().timed_out},
            {"arp_passed", passed_},
            {"arp_probes_sent", bindings_.counters().probes},
            {"arp_hosts_lost", bindings_.counters().lost},
            {"arp_messages_malformed", malformed_},
            {"registrations_sent", bindings_.counters().registrations},
            {"registrations_refused", bindings_.counters().refused + served.refused},
            {"registrar_hits", served.hits},
            {"registrar_misses", served.misses},
            {"registrar_forwarded", served.forwarded},
            {"registrar_moves", served.moves},
            {"registrar_conflicts", served.conflicts}};
}

std::optional<std::uint64_t> ArpService::list_registrations(std::uint64_t cursor, json& rows) const {
    constexpr std::uint64_t slice = 100;
    const auto add = [&](const Address& address, const Registrar::Registration& row) {
        if (row.withdrawn || row.expiry <= now_) {
            return;
        }
        const bool conflict = row.conflict && now_ < row.contested_until;
        rows.push_back({{"address", to_string(address)},
                        {"vlan", address.vlan},
                        {"mac", to_string(row.owner.host)},
                        {"switch_mac", to_string(row.owner.bridge)},
                        {"router", row.router},
                        {"expires_in_s", std::chrono::ceil<std::chrono::seconds>(row.expiry - now_).count()},
                        {"conflict", conflict},
                        {"rival_mac", conflict ? json(to_string(row.rival.host)) : json()},
                        {"rival_switch_mac", conflict ? json(to_string(row.rival.bridge)) : json()}});
    };
    const bool more = registrar_ && registrar_->table().list(cursor, cursor + slice, add);
    return more ? std::optional{cursor + slice} : std::nullopt;
}

} // namespace meshtree::amstp
