#include "policy_manager.hpp"

#include "features/flood_tag.hpp"
#include "features/tagging.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::dataplane {
namespace {

/// It also paces the quarrel of two switches that have the same static host.
constexpr std::chrono::milliseconds round_time{10};
constexpr std::size_t hosts_a_round = 256;
/// Where workers learn, no host's switch is known.
constexpr Location another_switch = remote_location(0);

} // namespace

PolicyManager::PolicyManager(Forwarding& forwarding, std::span<const PortPolicy> policies, std::uint64_t seed,
                             PolicyWarnings::Namer name)
    : forwarding_{forwarding}, workers_learn_{forwarding.workers_learn()}, seed_{seed},
      warnings_{std::move(name)} {
    Rules rules;
    rules.ports.fill(std::make_shared<PortRules>());
    for (const PortId port : PortSet::first(policies.size())) {
        adopt(rules, port, policies[index(port)]);
    }
    rules_ = std::make_shared<Rules>(std::move(rules));
    forwarding_.spare([this](HostKey host) { return is_static(host); });
}

bool PolicyManager::set_policy(PortId port, const PortPolicy& policy) {
    const PortPolicy& before = rules()[port].policy;
    if (policy == before) {
        return false;
    }
    for (const HostKey host : before.static_hosts) {
        if (!std::ranges::binary_search(policy.static_hosts, host) && is_at(host, port)) {
            evict(host, port);
        }
    }
    for (const HostKey host : policy.static_hosts) {
        evict_impostor(host, port);
    }
    auto next = std::make_shared<Rules>(rules());
    adopt(*next, port, policy);
    rules_ = std::move(next);
    warnings_.note_new_policy(port);
    return true;
}

void PolicyManager::adopt(Rules& rules, PortId port, const PortPolicy& policy) const {
    PortRules own = rules[port];
    if (policy.host_limit != own.policy.host_limit || policy.vlans != own.policy.vlans) {
        own.mac_limiter =
            policy.host_limit != 0 ? std::make_shared<MacLimiter>(policy.host_limit, seed_) : nullptr;
    }
    if (policy.storm_limit != own.policy.storm_limit) {
        own.meter = policy.storm_limit != 0
                        ? std::make_shared<StormMeter>(policy.storm_limit, rte_get_tsc_hz())
                        : nullptr;
    }
    own.policy = policy;
    rules.ports[index(port)] = std::make_shared<PortRules>(std::move(own));
    rules.with_vlans.set(port, policy.vlans.configured());
    rules.with_host_limits.set(port, policy.host_limit != 0);
    rules.with_storm_limits.set(port, policy.storm_limit != 0);

    std::vector<StaticHost>& all = rules.static_hosts;
    std::erase_if(all, [port](const StaticHost& host) { return host.port == port; });
    for (const HostKey host : policy.static_hosts) {
        all.push_back({host, port});
    }
    std::inplace_merge(all.begin(), all.end() - std::ssize(policy.static_hosts), all.end());
}

std::unique_ptr<CompiledView> PolicyManager::compile(const ForwardingView& view) {
    std::unique_ptr<CompiledView> compiled = forwarding_.compile(view);
    const bool statics = !rules().static_hosts.empty();
    const PortSet screened =
        statics ? PortSet::first(max_ports) : rules().with_vlans | rules().with_host_limits;
    compiled->rules = rules_;
    compiled->filtered_ports = screened - view.mesh_ports;
    for (const PortId port : rules().with_vlans - view.mesh_ports) {
        compiled->set_vlans(port, rules()[port].policy.vlans);
    }
    compiled->metered_ports = rules().with_storm_limits - view.mesh_ports;
    view_ = compiled.get();
    return compiled;
}

Location PolicyManager::home_of(PortId port) const {
    if (!(view_->host_ports | view_->learning_ports).contains(port)) {
        return Location::unknown;
    }
    return workers_learn_ ? local_location(port, 0) : view_->port_locations[index(port)];
}

bool PolicyManager::is_at(HostKey host, PortId port) const {
    const Location home = home_of(port);
    return home != Location::unknown && forwarding_.find_host(host) == home;
}

bool PolicyManager::is_static(HostKey host) const {
    const std::optional<PortId> port = rules().static_port(host);
    return port && is_at(host, *port);
}

void PolicyManager::evict(HostKey host, PortId port) {
    forwarding_.apply(std::array{HostChange{host}});
    evicted_.push_back({host, port});
}

void PolicyManager::evict_impostor(HostKey static_host, PortId port) {
    const Location found = forwarding_.find_host(static_host);
    if (is_local(found) && port_of(found) != port && !view_->mesh_ports.contains(port_of(found))) {
        evict(static_host, port_of(found));
    }
}

void PolicyManager::apply(std::span<const HostChange> changes) {
    for (const HostChange& change : changes) {
        watch(change);
    }
    if (rules().static_hosts.empty()) {
        return forwarding_.apply(changes);
    }
    allowed_.clear();
    for (const HostChange& change : changes) {
        const std::optional<PortId> port = rules().static_port(change.key);
        if (port && change.location != home_of(*port) && is_at(change.key, *port)) {
            disputed_.insert(change.key);
        } else {
            allowed_.push_back(change);
        }
    }
    forwarding_.apply(allowed_);
}

bool PolicyManager::on_report(HostKey host, PortId port) {
    // The port may have been given its policy since the frame came.
    if (view_->filtered_ports.contains(port) && rules().refusal(host, port, true)) {
        if (is_at(host, port)) {
            evict(host, port);
        }
        return false;
    }
    if (workers_learn_) {
        warnings_.note_host(now_, host, {view_->mesh_ports.contains(port), port});
        moves_.note(host, view_->mesh_ports.contains(port) ? another_switch : local_location(port, 0));
    }
    return true;
}

/// Where workers learn, a change that takes a local host away is the word of the switch that has heard it.
/// Elsewhere every move is a change.
void PolicyManager::watch(const HostChange& change) {
    if (workers_learn_) {
        if (change.location == Location::unknown) {
            warnings_.note_host(now_, change.key, {.remote = true});
            moves_.note(change.key, another_switch);
        }
    } else if (is_local(change.location)) {
        moves_.note(change.key, change.location);
        warnings_.note_host(now_, change.key, {false, port_of(change.location)});
    } else if (is_remote(change.location)) {
        moves_.note(change.key, change.location);
        const PortSet ways = view_->route(change.location).next;
        warnings_.note_host(now_, change.key,
                            {true, ways.empty() ? std::nullopt : std::optional{*ways.begin()}});
    }
}

void PolicyManager::report_static_hosts(const HostHandler& handle_seen) {
    if (!std::exchange(statics_due_, false)) {
        return;
    }
    const std::vector<StaticHost>& all = rules().static_hosts;
    for (std::size_t left = std::min(all.size(), hosts_a_round); left > 0; --left) {
        const auto [host, port] = all[next_static_++ % all.size()];
        evict_impostor(host, port);
        if (home_of(port) == Location::unknown) {
            continue;
        }
        const bool missing = !is_at(host, port);
        if (disputed_.erase(host) == 0 && !missing) {
            continue;
        }
        if (workers_learn_ && missing) {
            forwarding_.apply(std::array{HostChange{host}, HostChange{host, home_of(port)}});
            if (!is_at(host, port)) {
                continue; // The table is full.
            }
        }
        on_report(host, port);
        handle_seen(host, port);
    }
}

Instant PolicyManager::age_hosts(Instant now, const HostHandler& handle_idle) {
    now_ = now;
    warnings_.check_inactive(rules(), view_->mesh_ports);
    if (rules().static_hosts.empty() && rules().with_host_limits.empty() && evicted_.empty()) {
        return forwarding_.age_hosts(now, handle_idle);
    }
    if (now >= next_round_) {
        next_round_ = now + round_time;
        sweep(handle_idle);
    }
    const Instant next = forwarding_.age_hosts(now, [&](HostKey host, PortId port) {
        if (!is_static(host)) {
            handle_idle(host, port);
        }
    });
    return statics_due_ ? now : std::min(next, next_round_);
}

void PolicyManager::sweep(const HostHandler& handle_idle) {
    statics_due_ = !rules().static_hosts.empty();
    for (std::size_t left = hosts_a_round; left > 0 && !evicted_.empty(); --left, evicted_.pop_back()) {
        const auto [host, port] = evicted_.back();
        disputed_.erase(host);
        if (forwarding_.find_host(host) == Location::unknown) {
            handle_idle(host, port);
        }
    }
    if (const PortSet limited = rules().with_host_limits; !limited.empty()) {
        const PortId port = limited.nth(static_cast<unsigned>(next_limiter_++ % limited.size()));
        rules()[port].mac_limiter->sweep(
            [&](HostKey host) { return is_at(host, port) && !rules().static_port(host); });
    }
}

std::span<const std::uint8_t> PolicyManager::as_it_leaves(PortId port, std::span<const std::uint8_t> frame,
                                                          std::uint32_t largest_frame) {
    if (view_->flood_tagging.ports.contains(port) && frame.size() >= sizeof(Header)) {
        if (const FloodTagger tagger{view_->flood_tagging, port, largest_frame};
            tagger.wants(Header::read(frame.data()), frame.size())) {
            leaving_.resize(flood_tag_size);
            leaving_.insert(leaving_.end(), frame.begin(), frame.end());
            tagger.write(leaving_);
            return leaving_;
        }
    }
    const Tagging change =
        view_->vlan_ports.contains(port) ? on_leaving(rules()[port].policy.vlans, frame) : Tagging::keep;
    if (change != Tagging::strip) {
        return change == Tagging::keep ? frame : frame.first(0);
    }
    leaving_.assign(frame.begin(), frame.end());
    leaving_.erase(leaving_.begin() + tag_offset, leaving_.begin() + tag_offset + tag_size);
    leaving_.resize(std::max(leaving_.size(), min_frame_size));
    return leaving_;
}

} // namespace meshtree::dataplane
