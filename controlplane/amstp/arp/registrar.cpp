#include "amstp/arp/registrar.hpp"

#include "amstp/config.hpp"

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;
using Kind = Message::Kind;

constexpr Duration between_checks = 1s; // Of one host, however many ask for it.
constexpr Duration contest = 1s;        // Longer than a check takes.

} // namespace

Registrar::Registrar(const BridgeConfig& config, Transmitter& transmitter)
    : transmitter_{transmitter}, lifetime_{config.options.get<Config>().registration_time},
      table_{config.max_hosts, mix(config.seed + 3), lifetime_ / 8} {}

void Registrar::on_registration(Instant now, const Message& message) {
    Registration* row = table_.find_or_add(now, message.address);
    if (row == nullptr) {
        ++counters_.refused;
        return warn(now,
                    fmt::format("the registrar is full at {} addresses; requests for others are flooded; "
                                "raise --max-hosts or add a registrar",
                                table_.size()));
    }
    const Claimant claimant{message.host, message.sender};
    const Duration lifetime = std::chrono::milliseconds{message.lifetime_ms};
    row->conflict &= now < row->contested_until;
    if (row->owner != claimant && row->owner != Claimant{}) {
        displace(now, message.address, *row, claimant, lifetime);
    }
    row->owner = claimant;
    row->expiry = now + lifetime;
    row->router = message.router;
    row->withdrawn = false;
}

void Registrar::displace(Instant now, const Address& address, Registration& row, Claimant newcomer,
                         Duration lifetime) {
    const bool returns = newcomer == row.rival && now < row.contested_until;
    const bool live = !row.withdrawn && now < row.expiry;
    if (live && (returns || row.conflict)) {
        if (!std::exchange(row.conflict, true)) {
            ++counters_.conflicts;
            warn(now, fmt::format("address conflict: {}{} is claimed by {} behind {} and by {} behind {}",
                                  to_string(address),
                                  address.vlan == 0 ? "" : fmt::format(" in VLAN {}", address.vlan),
                                  to_string(newcomer.host), to_string(newcomer.bridge),
                                  to_string(row.owner.host), to_string(row.owner.bridge)));
        }
        row.rival = row.owner;
        row.contested_until = now + lifetime;
        return;
    }
    if (newcomer.host == row.owner.host) {
        ++counters_.moves;
        transmitter_.send(newcomer.bridge, {.kind = Kind::moved, .address = address, .host = newcomer.host});
    }
    if (live) {
        transmitter_.send(row.owner.bridge,
                          {.kind = Kind::verify, .address = address, .host = row.owner.host});
    }
    row.rival = live ? row.owner : Claimant{};
    row.contested_until = now + contest;
    row.trusted_until = {};
    row.conflict = false;
}

void Registrar::on_withdrawal(const Message& message) {
    Registration* row = table_.find(message.address);
    const Claimant claimant{message.host, message.sender};
    if (row != nullptr && (claimant == row->owner || claimant == row->rival)) {
        row->withdrawn |= claimant == row->owner;
        row->rival = {};
        row->conflict = false;
    }
}

void Registrar::on_query(Instant now, const Message& query) {
    Registration* row = table_.find(query.address);
    Message message = query;
    if (row == nullptr && !query.forwarded && now < handover_until_) {
        message.forwarded = true;
        if (transmitter_.send(transmitter_.registrar_for(query.address, transmitter_.self()), message)) {
            ++counters_.forwarded;
            return;
        }
    }
    message.forwarded = false;
    if (row == nullptr || row->withdrawn || now >= row->expiry ||
        (row->conflict && now < row->contested_until)) {
        ++counters_.misses;
        message.kind = Kind::miss;
        transmitter_.send(query.bridge, message);
        return;
    }
    ++counters_.hits;
    message.host = row->owner.host;
    Message answer = message;
    answer.kind = Kind::answer;
    answer.bridge = row->owner.bridge;
    answer.router = row->router;
    transmitter_.send(query.bridge, answer);
    if (now >= row->trusted_until) {
        row->trusted_until = now + between_checks;
        message.kind = Kind::verify;
        transmitter_.send(row->owner.bridge, message);
    }
}

Instant Registrar::run(Instant now, Effects& effects) {
    table_.sweep(now, [&](const Address& address, Registration& row) {
        row.conflict &= now < row.contested_until;
        if (now >= row.expiry) {
            table_.erase(address);
        }
        return false;
    });
    std::ranges::move(notices_, std::back_inserter(effects.notices));
    notices_.clear();
    return table_.deadline();
}

/// Hosts can cause any number. Each costs ten seconds, and a minute's worth may be owed.
void Registrar::warn(Instant now, std::string text) {
    if (warnings_paid_at_ < now + 1min) {
        warnings_paid_at_ = std::max(warnings_paid_at_, now) + 10s;
        notices_.push_back({Notice::Level::warning, std::move(text)});
    }
}

} // namespace meshtree::amstp
