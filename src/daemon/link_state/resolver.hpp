// The request "resolve": which host at this switch's ports has an IP address. It never waits, so its client
// asks again for what has been answered since.
#pragma once

#include <deque>

#include <nlohmann/json_fwd.hpp>

#include "hosts/address_probe.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::daemon {

class Resolver {
public:
    struct HostPort {
        PortId id;
        Mac mac;
        std::uint16_t native_vlan;
    };

    /// Appends probes, and returns the result. Throws for a bad request.
    nlohmann::json resolve(Instant now, const nlohmann::json& request, std::span<const HostPort> ports,
                           std::vector<OutgoingFrame>& frames);
    void on_frame(ByteView frame);

private:
    struct Question {
        Bytes address;
        std::uint16_t vlan;
        Instant asked_at;
        Instant probed_at;
        std::vector<std::string> hosts;
    };

    std::deque<Question> questions_;
};

} // namespace meshtree::daemon
