#include "features/policy_warnings.hpp"

namespace meshtree::dataplane {

void PolicyWarnings::note_host(Instant now, HostKey host, FlapDetector::Place place) {
    const std::optional<FlapDetector::Flap> flap = flap_detector_.note(now, host, place);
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
void PolicyWarnings::check_inactive(const Rules& rules, PortSet mesh_ports) {
    const PortSet inactive =
        (rules.with_vlans | rules.with_host_limits | rules.with_storm_limits) & mesh_ports;
    for (const PortId port : inactive - std::exchange(told_inactive_, inactive)) {
        const PortPolicy& policy = rules[port].policy;
        if (policy.vlans.tagged.count() < highest_vlan || policy.host_limit != 0 || policy.storm_limit != 0) {
            warnings_.push_back(
                fmt::format("{} leads to the mesh, so it carries every VLAN and has no limits; if no "
                            "switch belongs there, make it a --host-port",
                            name_(port)));
        }
    }
}

} // namespace meshtree::dataplane
