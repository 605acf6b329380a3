// The scripts hold only names and numbers that are made here, never text from a topology.
#include "lab/cables.hpp"

#include <array>
#include <charconv>
#include <filesystem>
#include <fstream>
#include <thread>

#include <fmt/core.h>
#include <libmnl/libmnl.h>
#include <linux/if_ether.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sched.h>

#include "lab/process.hpp"

namespace meshtree::lab {
namespace {

// The kernel delays a veth's carrier events by up to a second if both of its ends have the same ifindex.
constexpr std::size_t host_ifindex = 50;
constexpr std::size_t port_ifindices = 100;
constexpr std::size_t relay_ifindices = 1000;

/// The relays of link N are 2N, which faces its end a, and 2N + 1.
std::string relay(std::size_t number) {
    return fmt::format("link{}{}", number / 2 + 1, number % 2 == 0 ? 'a' : 'b');
}

std::string pass_frames_from(std::size_t number, bool pass) {
    return pass ? fmt::format("add rule netdev cables {} fwd to {}\n", relay(number), relay(number ^ 1))
                : fmt::format("flush chain netdev cables {}\n", relay(number));
}

void join_relays(std::size_t count) {
    constexpr std::size_t at_once = 64; // In a user namespace, a request must fit the usual socket buffer.
    for (std::size_t first = 0; first < count; first += at_once) {
        std::string rules = "add table netdev cables\n";
        for (std::size_t number = first; number < std::min(first + at_once, count); ++number) {
            rules += fmt::format(
                "add chain netdev cables {0} {{ type filter hook ingress device {0} priority 0; }}\n",
                relay(number));
            rules += pass_frames_from(number, true);
        }
        run_batch("nft", rules);
    }
}

bool has_ipv6() {
    return std::filesystem::exists("/proc/sys/net/ipv6");
}

std::string add_veth(const Namespaces& namespaces, topology::End end, const std::string& peer) {
    return fmt::format("link add name {} index {} address {} netns {} type veth peer name {}\n",
                       interface_name(end.port), port_ifindices + port_number(end.port),
                       to_string(port_mac(end)), namespaces.path(end.node), peer);
}

/// A line for `ip` that gives an interface the MTU that the switch's daemon is told of, if any. A value that
/// is out of range is left for the daemon to refuse.
std::string follow_mtu(const Layout& layout, std::size_t node, const std::string& interface) {
    std::string flags;
    for (const std::string& flag : layout.daemon_flags(node)) {
        flags += flag == "--mtu" ? " --mtu=" : flags.ends_with('=') ? flag : ' ' + flag;
    }
    constexpr std::string_view option = " --mtu=";
    unsigned mtu = 0;
    if (const std::size_t at = flags.find(option); at != flags.npos) {
        std::from_chars(flags.data() + at + option.size(), flags.data() + flags.size(), mtu);
    }
    return mtu > ETH_DATA_LEN && mtu <= ETH_MAX_MTU ? fmt::format("link set {} mtu {}\n", interface, mtu)
                                                    : "";
}

std::string configure(const Host& host) {
    std::string script = "link set lo up\n" + bring_up(Host::interface);
    script += fmt::format("address add {}/16 broadcast + dev {}\n", host.ipv4, Host::interface);
    if (has_ipv6()) {
        for (const std::string& address : {host.ipv6, "fe80" + host.ipv6.substr(4)}) {
            script += fmt::format("address add {}/64 dev {} nodad\n", address, Host::interface);
        }
    }
    return script;
}

/// Real-time priority for this process, above the switches', where that is allowed.
class Haste {
public:
    Haste() { set(SCHED_FIFO, 2); }
    Haste(const Haste&) = delete;
    Haste& operator=(const Haste&) = delete;
    ~Haste() { set(policy_, 0); }

private:
    static void set(int policy, int priority) {
        const sched_param parameters{.sched_priority = priority};
        sched_setscheduler(0, policy, &parameters);
    }

    int policy_ = sched_getscheduler(0);
};

/// A link's two relays are a group, so that one request does both and the switches hear of it together. It is
/// made here because starting `ip` would take a core from them just as they need it.
void set_carrier(std::size_t link, bool on) {
    constexpr std::string_view failure = "cannot change a link's carrier";
    std::array<std::uint32_t, 256> buffer{};
    nlmsghdr* request = mnl_nlmsg_put_header(buffer.data());
    request->nlmsg_type = RTM_NEWLINK;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
    *static_cast<ifinfomsg*>(mnl_nlmsg_put_extra_header(request, sizeof(ifinfomsg))) = {
        .ifi_flags = on ? unsigned{IFF_UP} : 0, .ifi_change = IFF_UP};
    mnl_attr_put_u32(request, IFLA_GROUP, link + 1);

    const Descriptor kernel{checked(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE), failure)};
    const Haste haste; // Or one end might go down long before the other.
    checked(send(kernel.get(), request, request->nlmsg_len, 0), failure);
    std::this_thread::sleep_for(std::chrono::milliseconds{5}); // Leave the cores to the switches.
    const ssize_t size = checked(recv(kernel.get(), buffer.data(), sizeof buffer, 0), failure);
    checked(mnl_cb_run(buffer.data(), size, 0, 0, nullptr, nullptr), failure);
}

} // namespace

std::string bring_up(const std::string& interface) {
    return (has_ipv6() ? fmt::format("link set {} addrgenmode none\n", interface) : "") +
           fmt::format("link set {} up\n", interface);
}

std::optional<Relay> relay_at(int ifindex) {
    const auto number = static_cast<std::size_t>(ifindex);
    if (number < relay_ifindices) {
        return std::nullopt;
    }
    return Relay{(number - relay_ifindices) / 2, (number - relay_ifindices) % 2 == 0};
}

Cables::Cables(const Layout& layout, const Namespaces& namespaces) : cuts_(layout.wiring.links.size()) {
    // IPv6 would only lengthen the time between a link's two ends going down.
    std::ofstream{"/proc/sys/net/ipv6/conf/default/disable_ipv6"} << 1;
    std::string interfaces;
    for (std::size_t number = 0; number < 2 * cuts_.size(); ++number) {
        const auto& cable = layout.wiring.links[number / 2];
        interfaces += add_veth(namespaces, number % 2 == 0 ? cable.a : cable.b,
                               fmt::format("{} index {} mtu 65535", relay(number), relay_ifindices + number));
        interfaces += fmt::format("link set {} group {}\n", relay(number), number / 2 + 1);
        interfaces += bring_up(relay(number));
    }
    for (std::size_t at = 0; at < layout.hosts.size(); ++at) {
        const Host& host = layout.hosts[at];
        interfaces += add_veth(namespaces, host.at,
                               fmt::format("{} index {} address {} netns {}", Host::interface, host_ifindex,
                                           to_string(host.mac), namespaces.path(layout.switch_count() + at)));
    }
    run_batch("ip", interfaces);
    join_relays(2 * cuts_.size());

    for (std::size_t node = 0; node < layout.switch_count(); ++node) {
        std::string script = "link set lo up\n";
        for (const PortId port : PortSet::first(layout.wiring.switches[node].ports.size())) {
            script += bring_up(interface_name(port));
            if (layout.kind(node).make != Make::meshtree) {
                script += follow_mtu(layout, node, interface_name(port));
            }
        }
        run_batch("ip", script, namespaces.path(node));
    }
    for (std::size_t at = 0; at < layout.hosts.size(); ++at) {
        const Host& host = layout.hosts[at];
        run_batch("ip", follow_mtu(layout, host.at.node, Host::interface) + configure(host),
                  namespaces.path(layout.switch_count() + at));
    }
}

void Cables::set(std::size_t link, Cut cut) {
    const Cut before = cuts_.at(link);
    std::string rules;
    for (const auto& [number, one_way] : {std::pair{2 * link, Cut::a_to_b}, {2 * link + 1, Cut::b_to_a}}) {
        const bool passed = before != Cut::silent && before != one_way;
        const bool passes = cut != Cut::silent && cut != one_way;
        if (passes != passed) {
            rules += pass_frames_from(number, passes);
        }
    }
    // In this order, a link that goes from one fault to another never works in between.
    if (cut == Cut::carrier) {
        set_carrier(link, false);
    }
    if (!rules.empty()) {
        run_batch("nft", rules);
    }
    if (before == Cut::carrier && cut != Cut::carrier) {
        set_carrier(link, true);
    }
    cuts_[link] = cut;
}

} // namespace meshtree::lab
