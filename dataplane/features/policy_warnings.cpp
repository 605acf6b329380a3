// What the policy manager tells the operator: that a host is flapping, and that a policy has lapsed.
#include "policy_manager.hpp"

namespace meshtree::dataplane {

void PolicyManager::on_report(HostKey host, PortId port) {
    if (workers_learn_) {
        note(host, {view_->mesh_ports.contains(port), port});
    }
}

/// Where workers learn, a change that takes a local host away is the word of the switch that has heard it.
/// Elsewhere every move is a change.
void PolicyManager::watch(const HostChange& change) {
    if (workers_learn_) {
        if (change.location == Location::unknown) {
            note(change.key, {.remote = true});
        }
    } else if (is_local(change.location)) {
        note(change.key, {false, port_of(change.location)});
    } else if (is_remote(change.location)) {
        const PortSet ways = view_->route(change.location).next;
        note(change.key, {true, ways.empty() ? std::nullopt : std::optional{*ways.begin()}});
    }
}

void PolicyManager::note(HostKey host, FlapDetector::Place place) {
    const std::optional<FlapDetector::Flap> flap = flap_detector_.note(now_, host, place);
    if (!flap) {
        return;
    }
    const auto words = [this](FlapDetector::Place at) {
        if (!at.remote) {
            return name_(*at.port);
        }
        return at.port ? "another switch beyond " + name_(*at.port) : std::string{"another switch"};
    };
    warnings_.push_back(fmt::format(
        "host {}{} is flapping between {} and {}; look for a loop, or for two hosts with that address",
        to_string(host.mac()), host.vlan() != 0 ? fmt::format(" in VLAN {}", host.vlan()) : "",
        words(flap->from), words(flap->to)));
}

/// A trunk of all VLANs with no native one asks for what a mesh link does anyway.
void PolicyManager::warn_of_lapses() {
    const PortSet lapsed =
        (rules().with_vlans | rules().with_host_limits | rules().with_storm_limits) & view_->mesh_ports;
    for (const PortId port : lapsed - std::exchange(lapses_told_, lapses_told_ | lapsed)) {
        const PortPolicy& policy = rules()[port].policy;
        if (policy.vlans.tagged.count() < highest_vlan || policy.host_limit != 0 || policy.storm_limit != 0) {
            warnings_.push_back(
                fmt::format("{} leads to the mesh, so it carries every VLAN and has no limits; if no "
                            "switch belongs there, make it a --host-port",
                            name_(port)));
        }
    }
}

} // namespace meshtree::dataplane
