#include "amstp/arp/address.hpp"

#include <arpa/inet.h>

#include "base/bytes.hpp"

namespace meshtree::amstp {

std::string to_string(const Address& address) {
    Bytes bytes;
    Writer out{bytes};
    out.u64(address.high);
    out.u64(address.low);
    std::array<char, INET6_ADDRSTRLEN> text{};
    return address.is_v4() ? inet_ntop(AF_INET, &bytes[12], text.data(), text.size())
                           : inet_ntop(AF_INET6, bytes.data(), text.data(), text.size());
}

} // namespace meshtree::amstp
