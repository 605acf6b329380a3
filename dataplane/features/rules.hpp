// All the ports' policies, as the workers want them. They hang on the compiled view, so one swap under RCU
// changes both, and a port's role and its policy are always of the same moment.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "api/drop_reason.hpp"
#include "api/port_policy.hpp"
#include "features/mac_limiter.hpp"
#include "features/storm_meter.hpp"

namespace meshtree::dataplane {

struct PortRules {
    PortPolicy policy;
    // These are written by workers, and outlast changes to the rest.
    std::shared_ptr<MacLimiter> mac_limiter;
    std::shared_ptr<StormMeter> meter;
};

struct StaticHost {
    HostKey key;
    PortId port{};

    auto operator<=>(const StaticHost&) const = default;
};

/// Never written once published.
struct Rules {
    const PortRules& operator[](PortId port) const { return *ports[index(port)]; }

    std::optional<PortId> static_port(HostKey host) const {
        const auto found = std::ranges::lower_bound(static_hosts, host, {}, &StaticHost::key);
        return found != static_hosts.end() && found->key == host ? std::optional{found->port} : std::nullopt;
    }

    /// Why the port refuses a station's frames, if it does. If it `counts`, a new host takes up its limit.
    std::optional<DropReason> refusal(HostKey source, PortId port, bool counts) const {
        if (const std::optional<PortId> home = static_port(source)) {
            return home != port ? std::optional{DropReason::static_source} : std::nullopt;
        }
        MacLimiter* const limiter = counts ? (*this)[port].mac_limiter.get() : nullptr;
        return limiter != nullptr && !limiter->admits(source) ? std::optional{DropReason::host_limit}
                                                              : std::nullopt;
    }

    std::array<std::shared_ptr<const PortRules>, max_ports> ports; ///< None is null.
    std::vector<StaticHost> static_hosts;                          ///< In order.
    PortSet with_vlans;
    PortSet with_host_limits;
    PortSet with_storm_limits;
};

} // namespace meshtree::dataplane
