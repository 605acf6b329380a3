#include "amstp/arp/bindings.hpp"

#include "amstp/config.hpp"

namespace meshtree::amstp {
namespace {

using namespace std::chrono_literals;

constexpr unsigned probes_in_a_check = 3;
constexpr Duration between_probes = 100ms;
constexpr std::size_t most_checks = 4096;

} // namespace

Bindings::Bindings(const BridgeConfig& config, Transmitter& transmitter)
    : transmitter_{transmitter}, lifetime_{config.options.get<Config>().registration_time},
      table_{config.max_hosts, mix(config.seed + 2), lifetime_ / 8} {}

void Bindings::on_heard(Instant now, PortId port, const Resolution& said) {
    // A host that is starting again would take our probe for a rival's.
    if (const Binding* old = said.tentative ? table_.find(*said.tentative) : nullptr;
        old != nullptr && old->host == said.source) {
        send_withdrawal(*said.tentative, old->host);
        table_.erase(*said.tentative);
    }
    if (!said.claimed) {
        return;
    }
    const Station host{said.source, *said.claimed, said.tag};
    if (const Binding* known = table_.find(host.address);
        !said.router && (known == nullptr || known->host != host.mac)) {
        // An answer that took a router for a host would cost the asker its default route. The reply will
        // tell.
        return probe({port}, host);
    }
    Binding* binding = table_.find_or_add(now, host.address);
    if (binding == nullptr) {
        ++counters_.refused;
        return;
    }
    const bool same_host = binding->host == host.mac;
    if (same_host && binding->port != port) {
        transmitter_.flood(port, write_announcement(host));
    }
    const bool router = said.router.value_or(binding->router);
    const bool news = !same_host || router != binding->router || binding->doubted;
    *binding = {host.mac, binding->registrar, now, binding->registered, host.tag, port, router};
    if (news || now - binding->registered >= std::min<Duration>(1s, lifetime_ / 8)) {
        send_registration(now, host.address, *binding);
    }
}

void Bindings::on_verify(Instant now, const Message& message) {
    if (Check check{message, now}; checks_.size() < most_checks && pursue(now, check)) {
        checks_.push_back(check);
    }
}

/// Returns whether the check goes on.
bool Bindings::pursue(Instant now, Check& check) {
    const Message& verify = check.verify;
    Binding* binding = table_.find(verify.address);
    const bool same_host = binding != nullptr && binding->host == verify.host;
    if (same_host && check.probes > 0 && binding->heard >= check.began) {
        return false;
    }
    if (binding != nullptr && check.probes++ < probes_in_a_check) {
        // If another host has taken the binding, we no longer know where this one is.
        probe(same_host ? PortSet{binding->port} : transmitter_.access_ports(),
              {verify.host, verify.address, binding->tag});
        binding->doubted |= same_host;
        check.due = now + between_probes;
        return true;
    }
    ++counters_.lost;
    if (same_host) {
        table_.erase(verify.address);
    }
    send_withdrawal(verify.address, verify.host);
    transmitter_.send(verify.bridge,
                      {.kind = Message::Kind::miss, .address = verify.address, .request = verify.request});
    return false;
}

/// The host's own broadcast, which would have told every bridge of the move, may have ended here.
void Bindings::on_moved(const Message& message) {
    if (const Binding* binding = table_.find(message.address);
        binding != nullptr && binding->host == message.host) {
        transmitter_.flood(binding->port, write_announcement({binding->host, message.address, binding->tag}));
    }
}

Instant Bindings::run(Instant now) {
    while (!checks_.empty() && checks_.front().due <= now) {
        Check check = checks_.front();
        checks_.pop_front();
        if (pursue(now, check)) {
            checks_.push_back(check);
        }
    }
    table_.sweep(now, [&](const Address& address, Binding& binding) { return visit(now, address, binding); });
    return std::min(table_.deadline(), checks_.empty() ? never : checks_.front().due);
}

bool Bindings::visit(Instant now, const Address& address, Binding& binding) {
    if (now - binding.heard >= lifetime_ || !transmitter_.access_ports().contains(binding.port)) {
        send_withdrawal(address, binding.host);
        table_.erase(address);
        return true;
    }
    const Mac registrar = transmitter_.registrar_for(address);
    const bool handed_over = registrar != binding.registrar;
    const bool quiet = now - binding.heard >= lifetime_ / 2 && registrar != Mac{};
    if (handed_over) {
        send_registration(now, address, binding);
    }
    if (quiet) {
        probe({binding.port}, {binding.host, address, binding.tag});
    }
    return handed_over || quiet;
}

void Bindings::send_registration(Instant now, const Address& address, Binding& binding) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(binding.heard + lifetime_ - now).count();
    const Mac registrar = transmitter_.registrar_for(address);
    const bool sent = transmitter_.send(
        registrar, {.kind = Message::Kind::registration,
                    .address = address,
                    .host = binding.host,
                    .lifetime_ms = static_cast<std::uint32_t>(std::min<std::int64_t>(left, 0xffff'ffff)),
                    .router = binding.router});
    binding.registrar = sent ? registrar : Mac{};
    binding.registered = binding.heard;
    counters_.registrations += sent ? 1 : 0;
}

void Bindings::send_withdrawal(const Address& address, Mac host) {
    transmitter_.send(transmitter_.registrar_for(address),
                      {.kind = Message::Kind::withdrawal, .address = address, .host = host});
}

void Bindings::probe(PortSet ports, const Station& host) {
    ++counters_.probes;
    transmitter_.send(ports, write_probe(transmitter_.self(), host));
}

} // namespace meshtree::amstp
