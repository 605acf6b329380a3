#include "ports/kernel/netlink.hpp"

#include <string_view>
#include <utility>

#include <arpa/inet.h>
#include <net/if.h>
// The kernel's own definitions must follow the C library's.
#include <libmnl/libmnl.h>
#include <linux/ethtool.h>
#include <linux/if.h>
#include <linux/if_ether.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <linux/tc_act/tc_mirred.h>
#include <linux/veth.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include "meshtree/descriptor.hpp"

namespace meshtree::dataplane {
namespace {

/// libmnl's getters trust an attribute to be of its type.
bool is_whole(const nlattr* attribute) {
    switch (mnl_attr_get_type(attribute)) {
    case IFLA_IFNAME:
    case IFLA_IFALIAS:
        return mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING) == 0;
    case IFLA_MTU:
    case IFLA_LINK:
    case IFLA_CARRIER_DOWN_COUNT:
        return mnl_attr_validate(attribute, MNL_TYPE_U32) == 0;
    default:
        return true;
    }
}

/// Null if the nest has none of that type and form.
const nlattr* nested(const nlattr* nest, std::uint16_t type, mnl_attr_data_type form) {
    std::pair<std::uint16_t, const nlattr*> search{type, nullptr};
    const auto note = [](const nlattr* attribute, void* data) {
        auto& [wanted, found] = *static_cast<decltype(search)*>(data);
        found = mnl_attr_get_type(attribute) == wanted ? attribute : found;
        return MNL_CB_OK;
    };
    if (nest != nullptr && mnl_attr_get_payload_len(nest) % MNL_ALIGNTO == 0) {
        mnl_attr_parse_nested(nest, note, &search);
    }
    return search.second != nullptr && mnl_attr_validate(search.second, form) == 0 ? search.second : nullptr;
}

std::string_view kind_of(const nlattr* link_info) {
    const nlattr* name = nested(link_info, IFLA_INFO_KIND, MNL_TYPE_NUL_STRING);
    return name != nullptr ? mnl_attr_get_str(name) : "";
}

bool filters_addresses(const nlattr* link_info) {
    const std::string_view kind = kind_of(link_info);
    if (kind != "macvlan" && kind != "macvtap") {
        return kind == "ipvlan" || kind == "ipvtap";
    }
    const nlattr* mode =
        nested(nested(link_info, IFLA_INFO_DATA, MNL_TYPE_NESTED), IFLA_MACVLAN_MODE, MNL_TYPE_U32);
    return mode == nullptr || mnl_attr_get_u32(mode) != MACVLAN_MODE_PASSTHRU;
}

int read_attribute(const nlattr* attribute, void* data) {
    auto& interface = *static_cast<Interface*>(data);
    switch (is_whole(attribute) ? mnl_attr_get_type(attribute) : std::uint16_t{IFLA_UNSPEC}) {
    case IFLA_IFNAME:
        interface.name = mnl_attr_get_str(attribute);
        break;
    case IFLA_IFALIAS:
        interface.alias = mnl_attr_get_str(attribute);
        break;
    case IFLA_MTU:
        interface.mtu = mnl_attr_get_u32(attribute);
        break;
    case IFLA_CARRIER_DOWN_COUNT:
        interface.carrier_losses = mnl_attr_get_u32(attribute);
        break;
    case IFLA_MASTER:
        interface.has_master = true;
        break;
    case IFLA_LINKINFO:
        interface.filters_addresses = filters_addresses(attribute);
        interface.is_veth = kind_of(attribute) == "veth";
        break;
    case IFLA_LINK:
        interface.link = InterfaceIndex{static_cast<int>(mnl_attr_get_u32(attribute))};
        break;
    case IFLA_LINK_NETNSID:
        interface.link_is_elsewhere = true;
        break;
    case IFLA_ADDRESS:
        if (mnl_attr_get_payload_len(attribute) == Mac::size) {
            const auto* bytes = static_cast<const std::uint8_t*>(mnl_attr_get_payload(attribute));
            interface.mac = Mac::from_bytes(std::span<const std::uint8_t, Mac::size>{bytes, Mac::size});
        }
        break;
    default:
        break;
    }
    return MNL_CB_OK;
}

template <typename Header = ifinfomsg>
nlmsghdr* put_request(Netlink::Buffer& buffer, std::uint16_t type, const Header& header) {
    nlmsghdr* message = mnl_nlmsg_put_header(buffer.data());
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST;
    *static_cast<Header*>(mnl_nlmsg_put_extra_header(message, sizeof header)) = header;
    return message;
}

} // namespace

std::optional<Interface> parse_interface(const nlmsghdr& message) {
    if ((message.nlmsg_type != RTM_NEWLINK && message.nlmsg_type != RTM_DELLINK) ||
        mnl_nlmsg_get_payload_len(&message) < sizeof(ifinfomsg)) {
        return std::nullopt;
    }
    if (message.nlmsg_len % MNL_ALIGNTO != 0) {
        return std::nullopt; // The kernel pads its attributes, and libmnl would read as if it had.
    }
    const auto& link = *static_cast<const ifinfomsg*>(mnl_nlmsg_get_payload(&message));
    if (link.ifi_family != AF_UNSPEC) {
        return std::nullopt; // A Linux bridge speaks of its ports in the same messages.
    }
    // IFF_RUNNING would be wrong here: it follows the carrier by up to a second.
    Interface interface{.index = InterfaceIndex{link.ifi_index},
                        .flags = link.ifi_flags,
                        .is_ethernet = link.ifi_type == ARPHRD_ETHER,
                        .has_carrier =
                            message.nlmsg_type == RTM_NEWLINK && (link.ifi_flags & IFF_LOWER_UP) != 0};
    mnl_attr_parse(&message, sizeof link, read_attribute, &interface);
    return interface;
}

Netlink::Netlink(unsigned groups) : socket_{mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC), mnl_socket_close} {
    checked(socket_ ? mnl_socket_bind(socket_.get(), groups, MNL_SOCKET_AUTOPID) : -1, "cannot open netlink");
}

int Netlink::descriptor() const {
    return mnl_socket_get_fd(socket_.get());
}

std::uint32_t Netlink::address() const {
    return mnl_socket_get_portid(socket_.get());
}

void Netlink::request(InterfaceIndex index, std::uint32_t sequence) const {
    Buffer buffer;
    nlmsghdr* message = put_request(buffer, RTM_GETLINK, {.ifi_index = static_cast<int>(index)});
    message->nlmsg_seq = sequence;
    mnl_socket_sendto(socket_.get(), message, message->nlmsg_len);
}

std::optional<Interface> Netlink::find(InterfaceIndex index) const {
    request(index, 1);
    Buffer buffer;
    // The kernel answers before the request returns.
    const auto size = static_cast<int>(recv(descriptor(), buffer.data(), sizeof buffer, MSG_DONTWAIT));
    const auto* message = reinterpret_cast<const nlmsghdr*>(buffer.data());
    return mnl_nlmsg_ok(message, size) ? parse_interface(*message) : std::nullopt;
}

bool Netlink::change(InterfaceIndex index, const InterfaceChange& change) const {
    Buffer buffer{};
    nlmsghdr* message = put_request(buffer, RTM_SETLINK,
                                    {.ifi_index = static_cast<int>(index),
                                     .ifi_flags = change.set_flags,
                                     .ifi_change = change.set_flags | change.clear_flags});
    if (change.mtu) {
        mnl_attr_put_u32(message, IFLA_MTU, *change.mtu);
    }
    if (change.alias) {
        mnl_attr_put(message, IFLA_IFALIAS, change.alias->size(), change.alias->data());
    }
    return acknowledged(buffer);
}

bool Netlink::add_veth(const std::string& name, const std::string& peer, std::uint32_t queues) const {
    Buffer buffer{};
    nlmsghdr* message = put_request(buffer, RTM_NEWLINK, {});
    message->nlmsg_flags |= NLM_F_CREATE | NLM_F_EXCL;
    const auto put_end = [&](const std::string& end) {
        mnl_attr_put_strz(message, IFLA_IFNAME, end.c_str());
        mnl_attr_put_u32(message, IFLA_NUM_RX_QUEUES, queues);
        mnl_attr_put_u32(message, IFLA_NUM_TX_QUEUES, queues);
    };
    put_end(name);
    nlattr* link_info = mnl_attr_nest_start(message, IFLA_LINKINFO);
    mnl_attr_put_strz(message, IFLA_INFO_KIND, "veth");
    nlattr* data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
    nlattr* far_end = mnl_attr_nest_start(message, VETH_INFO_PEER);
    mnl_nlmsg_put_extra_header(message, sizeof(ifinfomsg));
    put_end(peer);
    for (nlattr* nest : {far_end, data, link_info}) {
        mnl_attr_nest_end(message, nest);
    }
    return acknowledged(buffer);
}

bool Netlink::redirect(InterfaceIndex from, InterfaceIndex to, const SocketFilter& filter) const {
    constexpr std::uint32_t ingress = TC_H_MAKE(TC_H_INGRESS, 0);
    Buffer buffer{};
    const tcmsg qdisc{
        .tcm_ifindex = static_cast<int>(from), .tcm_handle = ingress, .tcm_parent = TC_H_INGRESS};
    put_request(buffer, RTM_DELQDISC, qdisc);
    acknowledged(buffer);
    nlmsghdr* message = put_request(buffer, RTM_NEWQDISC, qdisc);
    message->nlmsg_flags |= NLM_F_CREATE;
    mnl_attr_put_strz(message, TCA_KIND, "ingress");
    if (!acknowledged(buffer)) {
        return false;
    }

    message = put_request(
        buffer, RTM_NEWTFILTER,
        tcmsg{.tcm_ifindex = static_cast<int>(from), .tcm_parent = ingress, .tcm_info = htons(ETH_P_ALL)});
    message->nlmsg_flags |= NLM_F_CREATE;
    mnl_attr_put_strz(message, TCA_KIND, "bpf");
    nlattr* options = mnl_attr_nest_start(message, TCA_OPTIONS);
    mnl_attr_put_u16(message, TCA_BPF_OPS_LEN, static_cast<std::uint16_t>(filter.size()));
    mnl_attr_put(message, TCA_BPF_OPS, filter.size() * sizeof(sock_filter), filter.data());
    nlattr* actions = mnl_attr_nest_start(message, TCA_BPF_ACT);
    nlattr* first = mnl_attr_nest_start(message, 1);
    mnl_attr_put_strz(message, TCA_ACT_KIND, "mirred");
    nlattr* settings = mnl_attr_nest_start(message, TCA_ACT_OPTIONS);
    const tc_mirred mirred{
        .action = TC_ACT_STOLEN, .eaction = TCA_EGRESS_REDIR, .ifindex = static_cast<std::uint32_t>(to)};
    mnl_attr_put(message, TCA_MIRRED_PARMS, sizeof mirred, &mirred);
    for (nlattr* nest : {settings, first, actions, options}) {
        mnl_attr_nest_end(message, nest);
    }
    return acknowledged(buffer);
}

bool Netlink::acknowledged(Buffer& buffer) const {
    auto* message = reinterpret_cast<nlmsghdr*>(buffer.data());
    message->nlmsg_flags |= NLM_F_ACK;
    if (mnl_socket_sendto(socket_.get(), message, message->nlmsg_len) < 0) {
        return false;
    }
    const ssize_t size = mnl_socket_recvfrom(socket_.get(), buffer.data(), sizeof buffer);
    return size > 0 && mnl_cb_run(buffer.data(), static_cast<std::size_t>(size), 0, 0, nullptr, nullptr) >= 0;
}

LinkState link_when_up(InterfaceIndex index) {
    const Descriptor any{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
    ethtool_cmd settings{.cmd = ETHTOOL_GSET};
    ifreq request{};
    request.ifr_data = reinterpret_cast<char*>(&settings);
    if (if_indextoname(static_cast<unsigned>(index), request.ifr_name) == nullptr ||
        ioctl(any.get(), SIOCETHTOOL, &request) < 0) {
        return {.up = true};
    }
    const std::uint32_t speed = ethtool_cmd_speed(&settings);
    const std::uint32_t megabits = speed == static_cast<std::uint32_t>(SPEED_UNKNOWN) ? 0 : speed;
    // A driver that says nothing leaves zeros, which read as half duplex.
    return {true, megabits, megabits > 0 && settings.duplex == DUPLEX_HALF};
}

} // namespace meshtree::dataplane
