#include "ports/kernel/interface_claim.hpp"

#include <algorithm>
#include <charconv>
#include <fstream>
#include <stdexcept>
#include <thread>

#include <fmt/core.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

namespace meshtree::dataplane {
namespace {

using namespace std::chrono_literals;

constexpr std::uint32_t default_mtu = 1500;

constexpr std::string_view note_start = "meshtreed set:";
constexpr std::string_view note_arp = " arp-off";
constexpr std::string_view note_ipv6 = " ipv6-off";
constexpr std::string_view note_mtu = " mtu-";
constexpr std::string_view note_own_mtu = " was-"; ///< If that was not the default.
constexpr std::string_view note_up = " up";

Interface find_usable(const Netlink& netlink, const std::string& name) {
    const auto index = static_cast<InterfaceIndex>(if_nametoindex(name.c_str()));
    // The C library would read "eth0:1" as eth0.
    const auto found = name.find(':') == std::string::npos ? netlink.find(index) : std::nullopt;
    if (!found) {
        throw std::runtime_error{fmt::format("there is no interface '{}'; 'ip link' lists them", name)};
    }
    if (!found->is_ethernet) {
        throw std::runtime_error{fmt::format("{} is not an Ethernet interface; name one that is", name)};
    }
    if (found->has_master) {
        throw std::runtime_error{
            fmt::format("{0} belongs to a bridge or a bond; free it with 'ip link set {0} nomaster'", name)};
    }
    if (found->filters_addresses) {
        throw std::runtime_error{
            fmt::format("{} receives only for its own address; name the interface under it, "
                        "or make it a macvlan in passthru mode",
                        name)};
    }
    return *found;
}

/// An abstract socket name is private to the network namespace, as the interface is, and goes with its
/// process. A process that was killed a moment ago may still be closing its sockets.
Descriptor lock_interface(const Interface& interface) {
    sockaddr_un address{.sun_family = AF_UNIX};
    const char* end =
        fmt::format_to(address.sun_path + 1, "meshtree/port/{}", static_cast<int>(interface.index));
    const auto size = static_cast<socklen_t>(end - reinterpret_cast<const char*>(&address));
    Descriptor lock{checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "cannot open a socket")};
    for (int tries = 0; tries < 50; ++tries) {
        if (bind(lock.get(), reinterpret_cast<const sockaddr*>(&address), size) == 0) {
            return lock;
        }
        std::this_thread::sleep_for(20ms);
    }
    throw std::runtime_error{fmt::format(
        "{} is already a port of a switch; stop that switch, or name another interface", interface.name)};
}

/// The kernel makes such an address again by itself. It never makes a short one, such as fe80::1.
bool is_automatic(const in6_addr& address) {
    return IN6_IS_ADDR_LINKLOCAL(&address) && address.s6_addr32[2] != 0;
}

/// Whether somebody gave the interface an address, and may be logged in through it.
bool has_ip_address(const std::string& name) {
    ifaddrs* list = nullptr;
    checked(getifaddrs(&list), "cannot list addresses");
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner{list, freeifaddrs};
    for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
        const std::string_view label = entry->ifa_name;
        if (entry->ifa_addr == nullptr || label.substr(0, label.find(':')) != name) {
            continue;
        }
        const auto* ipv6 = reinterpret_cast<const sockaddr_in6*>(entry->ifa_addr);
        if (entry->ifa_addr->sa_family == AF_INET ||
            (entry->ifa_addr->sa_family == AF_INET6 && !is_automatic(ipv6->sin6_addr))) {
            return true;
        }
    }
    return false;
}

std::string ipv6_switch(const std::string& name) {
    return fmt::format("/proc/sys/net/ipv6/conf/{}/disable_ipv6", name);
}

bool has_ipv6(const std::string& name) {
    return std::ifstream{ipv6_switch(name)}.get() == '0';
}

bool alias_is_ours(const Interface& interface) {
    return interface.alias.starts_with(note_start);
}

/// The number after a word of the note.
std::uint32_t noted_number(std::string_view note, std::string_view word, std::uint32_t otherwise) {
    if (const std::size_t at = note.find(word); at != std::string_view::npos) {
        std::from_chars(note.data() + at + word.size(), note.data() + note.size(), otherwise);
    }
    return otherwise;
}

std::string mtu_note(std::uint32_t own, std::uint32_t raised) {
    if (raised == 0) {
        return {};
    }
    return own == default_mtu ? fmt::format("{}{}", note_mtu, raised)
                              : fmt::format("{}{}{}{}", note_mtu, raised, note_own_mtu, own);
}

} // namespace

bool set_ipv6(const std::string& name, bool on) {
    std::ofstream file{ipv6_switch(name)};
    return (file << (on ? "0" : "1") << std::flush).good();
}

InterfaceClaim::InterfaceClaim(const std::string& name)
    : found_{find_usable(netlink_, name)}, lock_{lock_interface(found_)} {
    found_ = find_usable(netlink_, name); // The last owner may have been leaving.
    if (alias_is_ours(found_)) {
        const auto noted = [this](std::string_view word) {
            return found_.alias.find(word) != std::string::npos;
        };
        changes_ = {noted(note_arp), noted(note_ipv6), noted(note_up)};
    }
    changes_.own_mtu = found_.mtu;
    if (alias_is_ours(found_) && noted_number(found_.alias, note_mtu, 0) == found_.mtu) {
        changes_.raised_mtu = found_.mtu;
        changes_.own_mtu = noted_number(found_.alias, note_own_mtu, default_mtu);
    }
}

std::uint32_t InterfaceClaim::prepare(const PortNeeds& needs) {
    silence_ip_stack();
    const std::uint32_t mtu = raise_mtu(needs);
    if ((found_.flags & IFF_UP) == 0) {
        if (!change({.set_flags = IFF_UP})) {
            throw std::runtime_error{fmt::format(
                "{0} is down and cannot be brought up; as root, run 'ip link set {0} up'", found_.name)};
        }
        // If the note of a daemon that died says otherwise, it was the service that took it down.
        changes_.brought_up |= !alias_is_ours(found_);
    }
    const std::string note =
        fmt::format("{}{}{}{}", changes_.arp_off ? note_arp : "", changes_.ipv6_off ? note_ipv6 : "",
                    mtu_note(changes_.own_mtu, changes_.raised_mtu), changes_.brought_up ? note_up : "");
    if (!note.empty() && (found_.alias.empty() || alias_is_ours(found_))) {
        change({.alias = std::string{note_start} + note});
    }
    return mtu;
}

void InterfaceClaim::silence_ip_stack() {
    if (has_ip_address(found_.name)) {
        warnings_.emplace_back("it has an IP address, so this machine still talks on it, past the switch");
        return;
    }
    const bool has_arp = (found_.flags & IFF_NOARP) == 0;
    changes_.arp_off |= has_arp && change({.set_flags = IFF_NOARP});
    changes_.ipv6_off |= has_ipv6(found_.name) && set_ipv6(found_.name, false);
    if ((has_arp && !changes_.arp_off) || has_ipv6(found_.name)) {
        warnings_.emplace_back("ARP or IPv6 cannot be turned off, so this machine still talks on it");
    }
}

std::uint32_t InterfaceClaim::raise_mtu(const PortNeeds& needs) {
    const std::uint32_t mtu = needs.mtu;
    const std::uint32_t encapsulation = needs.encapsulation;
    const std::uint32_t own = changes_.own_mtu;
    if (own < default_mtu) {
        warnings_.emplace_back("its MTU is under 1500, which a link to another switch needs");
    }
    // Unless jumbo frames are asked for, any other MTU is the operator's choice, of what hosts may send.
    const bool chosen = own != default_mtu && mtu == default_mtu;
    const std::uint32_t wanted = (chosen ? own : std::max(own, mtu + two_tags)) + encapsulation;
    for (const std::uint32_t raised : {wanted + needs.tag_room(), wanted}) {
        if (raised == found_.mtu || change({.mtu = raised})) {
            changes_.raised_mtu = raised == own ? 0 : raised;
            return raised;
        }
    }
    if (mtu > default_mtu) {
        warnings_.push_back(fmt::format(
            "its MTU cannot be raised from {} to {}, so jumbo frames may be lost on it; lower --mtu",
            found_.mtu, wanted));
    } else if (encapsulation == 0) {
        warnings_.emplace_back("its MTU cannot be raised to 1508, so full-size 802.1ad frames cannot leave");
    } else {
        warnings_.push_back(
            fmt::format("its MTU cannot be raised to {}, so as a core link it drops full-size "
                        "frames; lower the hosts' MTU to {}",
                        wanted, found_.mtu - encapsulation));
    }
    return found_.mtu;
}

bool InterfaceClaim::set_up(bool up) {
    const bool done =
        change(up ? InterfaceChange{.set_flags = IFF_UP} : InterfaceChange{.clear_flags = IFF_UP});
    changes_.taken_down = done ? !up : changes_.taken_down;
    return done;
}

InterfaceClaim::~InterfaceClaim() {
    const auto now = lock_ ? netlink_.find(found_.index) : std::nullopt;
    if (!now) {
        return;
    }
    if (changes_.brought_up) {
        change({.clear_flags = IFF_UP});
    }
    if (changes_.raised_mtu != 0 && now->mtu == changes_.raised_mtu) {
        change({.mtu = changes_.own_mtu});
    }
    if (changes_.arp_off) {
        change({.clear_flags = IFF_NOARP});
    }
    if (changes_.ipv6_off) {
        set_ipv6(now->name, true);
    }
    if (alias_is_ours(*now)) {
        change({.alias = ""});
    }
    if (changes_.taken_down && !changes_.brought_up) {
        change({.set_flags = IFF_UP});
    }
}

} // namespace meshtree::dataplane
