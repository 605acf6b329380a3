#include "ports/kernel/local_interface.hpp"

#include <cstring>
#include <stdexcept>

#include <boost/crc.hpp>
#include <fmt/core.h>
#include <net/if.h>

#include "ports/kernel/interface_claim.hpp"

namespace meshtree::dataplane {
namespace {

constexpr std::size_t longest_name = IFNAMSIZ - 1;

std::string default_peer_name(const std::string& name) {
    return derived_interface_name("mt-", name);
}

std::optional<Interface> find_named(const Netlink& netlink, const std::string& name) {
    const unsigned index = if_nametoindex(name.c_str());
    return index != 0 ? netlink.find(static_cast<InterfaceIndex>(index)) : std::nullopt;
}

/// The switch's end, if the pair exists.
std::optional<Interface> find_peer(const Netlink& netlink, const std::string& name) {
    const std::optional<Interface> own = find_named(netlink, name);
    std::optional<Interface> peer = own ? std::nullopt : find_named(netlink, default_peer_name(name));
    if (own && own->is_veth && !own->link_is_elsewhere) {
        peer = netlink.find(own->link);
    }
    if ((own && !peer) || (peer && !peer->is_veth)) {
        throw std::runtime_error{fmt::format(
            "{} exists, and is not of a veth pair in this namespace; give --local-port a new name",
            own ? name : peer->name)};
    }
    return peer;
}

} // namespace

std::string derived_interface_name(const std::string& prefix, const std::string& name) {
    if (std::string whole = prefix + name; whole.size() <= longest_name) {
        return whole;
    }
    boost::crc_32_type crc;
    crc.process_bytes(name.data(), name.size());
    return fmt::format("{}{:.4}{:08x}", prefix, name, crc.checksum());
}

void check_local_interface(const std::string& name) {
    if (name.empty() || name.size() > longest_name || name == "." || name == ".." ||
        name.find_first_of("/:%= \t\n\v\f\r") != std::string::npos) {
        throw std::runtime_error{fmt::format(
            "'{}' is no name for an interface; give --local-port 1 to {} letters and digits, as in mesh0",
            name, longest_name)};
    }
    find_peer(Netlink{}, name);
}

std::string local_interface_peer(const std::string& name, std::uint32_t mtu, std::uint16_t queues) {
    const Netlink netlink;
    std::optional<Interface> peer = find_peer(netlink, name);
    if (!peer) {
        if (!netlink.add_veth(name, default_peer_name(name), queues)) {
            throw std::runtime_error{fmt::format(
                "cannot make the interface {} ({}); that takes CAP_NET_ADMIN, and a kernel with veth", name,
                std::strerror(errno))};
        }
        peer = find_peer(netlink, name).value();
    }
    // The switch's end shows what --mtu was the last time. Unless that has changed, the machine's end keeps
    // whatever MTU its owner has given it.
    const bool new_mtu = peer->mtu != mtu + two_tags;
    // So that the InterfaceClaim finds nothing to change, and so nothing to undo.
    set_ipv6(peer->name, false);
    netlink.change(peer->index, {.set_flags = IFF_UP | IFF_NOARP, .mtu = mtu + two_tags});
    if (!peer->link_is_elsewhere) {
        netlink.change(peer->link, {.set_flags = IFF_UP, .mtu = new_mtu ? std::optional{mtu} : std::nullopt});
    }
    return peer->name;
}

} // namespace meshtree::dataplane
