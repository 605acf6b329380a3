// What AMSTP's pipeline needs beyond the common view, and the outer header that both planes write.
//
// Each self-rooted instance has a remote location, this ABridge's own included. The common view's route to it
// is the instance's root port, so hosts behind another ABridge are reached as in any other protocol.
// `mesh_ports` are the core ports and `host_ports` the access ports that forward. `tree_ports` is unused.
#pragma once

#include <algorithm>
#include <bit>
#include <memory>
#include <span>
#include <vector>

#include "meshtree/ethernet.hpp"
#include "meshtree/view.hpp"

namespace meshtree {

/// The outer header is the egress ABridge, the ingress ABridge and `ethertype_encapsulation`, and never has a
/// tag.
inline constexpr std::size_t outer_header_size = ethernet_header_size;
/// Stands for the egress in a flood. It is no protocol address, since workers must pass floods on.
inline constexpr Mac amstp_flood_mac{0x034d'5450'0100};
inline constexpr Mac all_registrars_mac = relayed_group_mac;

/// The roots of the instances, by address and by location. It changes only when an instance comes or goes.
/// An address is a HostKey without a VLAN, which is the form that a worker loads from a frame.
class InstanceRoots {
public:
    InstanceRoots() : InstanceRoots{std::vector<HostKey>{}} {}

    /// `roots[n]` has remote_location(n). A zero address marks a location that is not in use.
    explicit InstanceRoots(std::vector<HostKey> roots)
        : roots_{std::move(roots)}, slots_(std::bit_ceil(4 * roots_.size() + 2)),
          shift_{static_cast<unsigned>(std::countl_zero(slots_.size() - 1))} {
        for (std::size_t n = 0; n < roots_.size(); ++n) {
            if (roots_[n] != HostKey{}) {
                slots_[slot_of(roots_[n])] = roots_[n].bits() << 16 | index(remote_location(n));
            }
        }
    }

    /// Unknown if that ABridge roots no instance.
    Location find(HostKey root) const { return static_cast<Location>(slots_[slot_of(root)] & 0xffff); }

    /// Zero if no instance has that location.
    HostKey at(Location location) const {
        const std::size_t n = index(location) - first_remote_location;
        return n < roots_.size() ? roots_[n] : HostKey{};
    }

private:
    std::size_t slot_of(HostKey root) const {
        std::size_t slot = root.bits() * 0x9e37'79b9'7f4a'7c15 >> shift_;
        while (slots_[slot] >> 16 != root.bits() && slots_[slot] != 0) {
            slot = (slot + 1) & (slots_.size() - 1);
        }
        return slot;
    }

    std::vector<HostKey> roots_;
    std::vector<std::uint64_t> slots_; // Address and location; at most a quarter are in use.
    unsigned shift_;
};

/// A set of ports for each instance, in as few bytes as the highest port allows, since it is copied whole at
/// each change. With up to eight core ports that is one byte an instance.
class PortSets {
public:
    std::size_t size() const { return size_; }

    /// Empty past the end.
    PortSet operator[](std::size_t n) const {
        PortSet::Bits bits = 0;
        for (std::size_t byte = n < size_ ? width_ : 0; byte > 0; --byte) {
            bits = bits << 8 | bytes_[n * width_ + byte - 1];
        }
        return PortSet::from_bits(bits);
    }

    void set(std::size_t n, PortSet ports) {
        while (!(ports - PortSet::first(8 * width_)).empty()) {
            widen();
        }
        size_ = std::max(size_, n + 1);
        bytes_.resize(size_ * width_);
        for (std::size_t byte = 0; byte < width_; ++byte) {
            bytes_[n * width_ + byte] = static_cast<std::uint8_t>(ports.bits() >> 8 * byte);
        }
    }

private:
    void widen() {
        std::vector<std::uint8_t> wider(2 * bytes_.size());
        for (std::size_t at = 0; at < bytes_.size(); ++at) {
            wider[at / width_ * width_ + at] = bytes_[at];
        }
        bytes_ = std::move(wider);
        width_ *= 2;
    }

    std::vector<std::uint8_t> bytes_;
    std::size_t size_ = 0;
    std::size_t width_ = 1;
};

struct AmstpView final : ViewExtension {
    static constexpr Location own_location = remote_location(0); ///< It never has a route.

    /// The extension of a view that AMSTP published, or an empty one until it has.
    static const AmstpView& of(const ForwardingView& view) {
        static const AmstpView empty;
        return view.extension ? static_cast<const AmstpView&>(*view.extension) : empty;
    }

    /// The ports by which an instance's floods leave: those that are some neighbour's root port.
    PortSet branches_of(Location location) const { return branches[index(location) - first_remote_location]; }

    HostKey address; ///< This ABridge's.
    /// There is a registrar, so ARP and neighbour discovery from access ports go to the control core.
    bool resolves = false;
    std::shared_ptr<const InstanceRoots> roots = std::make_shared<InstanceRoots>();
    PortSets branches; ///< In the order of the remote locations.
};

/// Longer ARP and neighbour discovery frames are forwarded like any other.
inline constexpr std::size_t max_resolution_size = 256;

/// Whether a host's frame is ARP, or a neighbour solicitation or advertisement, with one tag or none.
constexpr bool is_resolution(std::span<const std::uint8_t> frame) {
    constexpr std::size_t arp_size = 28;
    constexpr std::size_t ipv6_size = 40;
    if (frame.size() < ethernet_header_size + arp_size || frame.size() > max_resolution_size) {
        return false;
    }
    const auto type_at = [frame](std::size_t at) { return frame[at] << 8 | frame[at + 1]; };
    const bool tagged = type_at(12) == ethertype_customer_tag || type_at(12) == ethertype_service_tag;
    const std::size_t start = ethernet_header_size + (tagged ? 4 : 0);
    if (type_at(start - 2) != 0x86dd) {
        return type_at(start - 2) == 0x0806;
    }
    return frame.size() > start + ipv6_size && frame[start + 6] == 58 &&
           (frame[start + ipv6_size] == 135 || frame[start + ipv6_size] == 136);
}

} // namespace meshtree
