#include "daemon/config/monitoring_options.hpp"

#include <arpa/inet.h>

#include "common/option_values.hpp"

namespace meshtree::daemon {

Endpoint Endpoint::parse(const std::string& text) {
    Endpoint endpoint;
    const std::size_t colon = text.rfind(':');
    const std::string port = text.substr(colon + 1);
    bool good = !port.empty() && port.find_first_not_of("0123456789") == std::string::npos;
    if (colon != std::string::npos) {
        const std::string host = text.substr(0, colon);
        const bool bracketed = host.starts_with('[') && host.ends_with(']');
        if (lower_case(host) != "localhost") {
            endpoint.address = bracketed ? host.substr(1, host.size() - 2) : host;
        }
        in6_addr room{};
        good &= inet_pton(bracketed ? AF_INET6 : AF_INET, endpoint.address.c_str(), &room) == 1;
    }
    if (!good) {
        refuse("'{}' is no place to listen; write 9464 for the loopback interface, or an address too, as in "
               "192.0.2.1:9464, 0.0.0.0:9464 or [::]:9464",
               text);
    }
    endpoint.port = static_cast<std::uint16_t>(parse_number(port, 1, UINT16_MAX));
    return endpoint;
}

std::string Endpoint::text() const {
    return fmt::format("{}:{}", is_ipv6() ? '[' + address + ']' : address, port);
}

void MonitoringOptions::declare(CommandLine& line) {
    // clang-format off
    line.add_group("Monitoring")
        ("metrics", parsed_value("[ADDRESS:]PORT", &metrics, Endpoint::parse),
         "serve Prometheus metrics over HTTP, on 127.0.0.1 unless an address is given")
        ("telemetry", flag_value(&telemetry), "open DPDK's telemetry socket, with the /meshtree commands");
    // clang-format on
}

} // namespace meshtree::daemon
