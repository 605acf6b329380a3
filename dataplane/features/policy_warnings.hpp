// What the operator is told of policies and hosts: that a host is flapping, and that a policy is inactive.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "features/flap_detector.hpp"
#include "features/rules.hpp"

namespace meshtree::dataplane {

class PolicyWarnings {
public:
    /// What the log calls a port.
    using Namer = std::function<std::string(PortId)>;

    explicit PolicyWarnings(Namer name) : name_{std::move(name)} {}

    void note_host(Instant now, HostKey host, FlapDetector::Place place);
    /// Warns of each port that has a policy, when it comes to lead to the mesh,
    void check_inactive(const Rules& rules, PortSet mesh_ports);
    /// and again after this.
    void note_new_policy(PortId port) { told_inactive_.remove(port); }

    std::vector<std::string> take() { return std::exchange(warnings_, {}); }
    std::uint64_t flaps() const { return flap_detector_.flaps(); }

private:
    Namer name_;
    FlapDetector flap_detector_;
    PortSet told_inactive_;
    std::vector<std::string> warnings_;
};

} // namespace meshtree::dataplane
