// The little of rtnetlink that a port needs, on libmnl. Every request takes the kernel's rtnl lock, which
// other processes can hold for tens of milliseconds, so a running control core makes none.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "meshtree/mac.hpp"
#include "meshtree/port.hpp"
#include "ports/kernel/socket_filter.hpp"

struct mnl_socket;
struct nlmsghdr;

namespace meshtree::dataplane {

enum class InterfaceIndex : int {};

/// What an RTM_NEWLINK or RTM_DELLINK message says.
struct Interface {
    InterfaceIndex index{};
    std::string name;
    std::string alias;
    Mac mac;
    unsigned flags = 0;
    std::uint32_t mtu = 0;
    bool is_ethernet = false;
    bool has_master = false;
    bool is_veth = false;
    InterfaceIndex link{};                       ///< Of a veth, its peer.
    bool link_is_elsewhere = false;              ///< In another namespace.
    bool filters_addresses = false;              ///< Even in promiscuous mode, as macvlan and ipvlan do.
    bool has_carrier = false;                    ///< And is up, and still exists.
    std::optional<std::uint32_t> carrier_losses; ///< Since the interface was made.
};

/// Nothing for any other message.
std::optional<Interface> parse_interface(const nlmsghdr& message);

struct InterfaceChange {
    unsigned set_flags = 0;
    unsigned clear_flags = 0;
    std::optional<std::uint32_t> mtu;
    std::optional<std::string> alias;
};

class Netlink {
public:
    using Buffer = std::array<std::uint32_t, 8192>; ///< Words, for their alignment.

    /// `groups` are the RTMGRP_ events to listen to.
    explicit Netlink(unsigned groups = 0);

    int descriptor() const;
    /// The nlmsg_pid of answers.
    std::uint32_t address() const;

    /// Sends RTM_GETLINK and leaves the answer to be read. Any thread may call this.
    void request(InterfaceIndex index, std::uint32_t sequence) const;

    // These wait for the answer, and so are for a socket that listens to no events.
    std::optional<Interface> find(InterfaceIndex index) const;
    bool change(InterfaceIndex index, const InterfaceChange& change) const;
    /// Makes a veth pair that is down, with that many queues each way. False, with errno, if it cannot.
    bool add_veth(const std::string& name, const std::string& peer, std::uint32_t queues) const;
    /// Has tc send what `from` receives out of `to`, if the filter takes it. That replaces any ingress qdisc.
    bool redirect(InterfaceIndex from, InterfaceIndex to, const SocketFilter& filter) const;

private:
    /// Sends the request that is in the buffer.
    bool acknowledged(Buffer& buffer) const;

    std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
};

/// With the speed and duplex that ethtool gives, if the driver says.
LinkState link_when_up(InterfaceIndex index);

} // namespace meshtree::dataplane
