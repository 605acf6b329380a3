#include "failover/wiretap.hpp"

#include <thread>

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/socket.h>

#include "failover/tap.hpp"
#include "lab/cables.hpp"

namespace meshtree::failover {
namespace {

std::span<const std::uint8_t> without_outer_header(const Frame& frame) {
    const bool has_one = (frame[2 * Mac::size] << 8 | frame[2 * Mac::size + 1]) == ethertype_encapsulation;
    return std::span{frame}.subspan(has_one ? ethernet_header_size : 0);
}

} // namespace

Wiretap::Wiretap(const lab::Lab& lab, std::uint32_t run) : wiring_{lab.layout().wiring}, run_{run} {
    lab.enter_cables();
    socket_ = open_packet_socket();
    const int yes = 1;
    setsockopt(socket_.get(), SOL_PACKET, PACKET_IGNORE_OUTGOING, &yes, sizeof yes);
    const int room = 8 << 20; // Where that is not allowed, fewer frames are seen all along their way.
    setsockopt(socket_.get(), SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
    const sockaddr_ll address{.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL)};
    checked(bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "cannot listen to the lab's links");
}

void Wiretap::listen(Duration time) {
    for (const Time end = time_now() + time; time_now() < end;) {
        Frame frame{};
        sockaddr_ll address{};
        socklen_t size = sizeof address;
        if (recvfrom(socket_.get(), frame.data(), frame.size(), 0, reinterpret_cast<sockaddr*>(&address),
                     &size) < 0) {
            std::this_thread::sleep_for(std::chrono::microseconds{500});
        } else if (const auto label = read_label(without_outer_header(frame), run_)) {
            const lab::Relay relay = lab::relay_at(address.sll_ifindex).value();
            const auto& [a, b] = wiring_.links[relay.link];
            sightings_.push_back({*label, relay.link, relay.from_a ? a : b, relay.from_a ? b : a});
        }
    }
}

} // namespace meshtree::failover
