// The options that open a switch to monitoring systems. Both are off unless asked for.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace meshtree {
class CommandLine;
}

namespace meshtree::daemon {

struct Endpoint {
    /// "9464", "192.0.2.1:9464" or "[::1]:9464". Throws std::invalid_argument.
    static Endpoint parse(const std::string& text);

    std::string text() const;
    bool is_ipv6() const { return address.find(':') != std::string::npos; }
    bool operator==(const Endpoint&) const = default;

    std::string address = "127.0.0.1";
    std::uint16_t port = 0;
};

struct MonitoringOptions {
    void declare(CommandLine& line);
    bool operator==(const MonitoringOptions&) const = default;

    std::optional<Endpoint> metrics;
    /// The address may be a local port's, which has none until the switch has made it.
    bool free_bind = false;
    bool telemetry = false;
};

} // namespace meshtree::daemon
