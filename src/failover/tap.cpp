#include "failover/tap.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>

#include <arpa/inet.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>

namespace meshtree::failover {
namespace {

constexpr unsigned slot_size = 128; ///< The kernel's header, and a frame up to the end of its label.
constexpr unsigned slots = 8192;
constexpr unsigned block_size = 64 * 1024;
constexpr std::size_t ring_size = std::size_t{slot_size} * slots;

template <typename Value>
void set_option(int socket, int option, const Value& value) {
    checked(setsockopt(socket, SOL_PACKET, option, &value, sizeof value), "cannot set up a packet socket");
}

std::uint8_t* map_ring(int socket) {
    set_option(socket, PACKET_VERSION, int{TPACKET_V2});
    set_option(socket, PACKET_RX_RING, tpacket_req{block_size, ring_size / block_size, slot_size, slots});
    void* ring = mmap(nullptr, ring_size, PROT_READ | PROT_WRITE, MAP_SHARED, socket, 0);
    checked(ring == MAP_FAILED ? -1 : 0, "cannot map a receive ring");
    return static_cast<std::uint8_t*>(ring);
}

} // namespace

Descriptor open_packet_socket() {
    return Descriptor{checked(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
                              "cannot open a packet socket, which needs root or CAP_NET_RAW")};
}

Sender::Sender(const std::string& interface)
    : socket_{open_packet_socket()}, ifindex_{static_cast<int>(if_nametoindex(interface.c_str()))} {
    ifreq request{};
    interface.copy(request.ifr_name, IFNAMSIZ - 1);
    if (ifindex_ == 0 || ioctl(descriptor(), SIOCGIFHWADDR, &request) < 0 ||
        request.ifr_hwaddr.sa_family != ARPHRD_ETHER) {
        throw std::runtime_error{
            fmt::format("there is no Ethernet interface called '{}'; 'ip link' lists them", interface)};
    }
    mac_ = Mac::from_bytes(std::span<const std::uint8_t, Mac::size>{
        reinterpret_cast<const std::uint8_t*>(request.ifr_hwaddr.sa_data), Mac::size});
    if (ioctl(descriptor(), SIOCGIFFLAGS, &request) < 0 || (request.ifr_flags & IFF_UP) == 0) {
        throw std::runtime_error{fmt::format("{0} is down; run 'ip link set {0} up'", interface)};
    }
    bind_to(0);
}

void Sender::bind_to(std::uint16_t ethertype) const {
    const sockaddr_ll address{
        .sll_family = AF_PACKET, .sll_protocol = htons(ethertype), .sll_ifindex = ifindex_};
    checked(bind(descriptor(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "cannot bind a packet socket");
}

void Sender::send(std::span<const Frame> frames) const {
    constexpr std::size_t batch = 64;
    std::array<iovec, batch> parts;
    std::array<mmsghdr, batch> messages;
    while (!frames.empty()) {
        const std::size_t count = std::min(frames.size(), batch);
        for (std::size_t i = 0; i < count; ++i) {
            parts[i] = {const_cast<std::uint8_t*>(frames[i].data()), frames[i].size()};
            messages[i] = {.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
        }
        frames = frames.subspan(std::max(sendmmsg(descriptor(), messages.data(), count, 0), 1));
    }
}

Tap::Tap(const std::string& interface)
    : Sender{interface}, ring_{map_ring(descriptor()), [](std::uint8_t* ring) { munmap(ring, ring_size); }} {
    bind_to(ethertype_probe);
}

void Tap::receive(const std::function<void(std::span<const std::uint8_t>, Time)>& handle) {
    for (unsigned count = 0; count < slots; ++count, next_ = (next_ + 1) % slots) {
        std::uint8_t* slot = ring_.get() + next_ * slot_size;
        auto& header = *reinterpret_cast<tpacket2_hdr*>(slot);
        const std::atomic_ref status{header.tp_status};
        if ((status.load(std::memory_order_acquire) & TP_STATUS_USER) == 0) {
            return;
        }
        handle({slot + header.tp_mac, header.tp_snaplen},
               Time{std::chrono::seconds{header.tp_sec} + Duration{header.tp_nsec}});
        status.store(TP_STATUS_KERNEL, std::memory_order_release);
    }
}

std::uint64_t Tap::take_overflows() const {
    tpacket_stats statistics{};
    socklen_t size = sizeof statistics;
    getsockopt(descriptor(), SOL_PACKET, PACKET_STATISTICS, &statistics, &size);
    return statistics.tp_drops;
}

} // namespace meshtree::failover
