// IP addresses as people write them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <arpa/inet.h>

namespace meshtree {

/// Its 4 or 16 bytes, or none if it is no address.
inline std::vector<std::uint8_t> read_ip_address(const std::string& text) {
    const bool ipv6 = text.find(':') != std::string::npos;
    std::vector<std::uint8_t> address(ipv6 ? sizeof(in6_addr) : sizeof(in_addr));
    address.resize(inet_pton(ipv6 ? AF_INET6 : AF_INET, text.c_str(), address.data()) == 1 ? address.size()
                                                                                           : 0);
    return address;
}

} // namespace meshtree
