#include "failover/path.hpp"

#include <thread>

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/socket.h>

#include "failover/tap.hpp"

namespace meshtree::failover {

Path::Path(const lab::Lab& lab, std::uint32_t run, Duration time) : topology_{lab.layout().plan.topology} {
    lab.enter_cables();
    const Descriptor socket = open_packet_socket();
    const int yes = 1;
    setsockopt(socket.get(), SOL_PACKET, PACKET_IGNORE_OUTGOING, &yes, sizeof yes);
    sockaddr_ll address{.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL)};
    auto* const as_socket = reinterpret_cast<sockaddr*>(&address);
    checked(bind(socket.get(), as_socket, sizeof address), "cannot listen to the lab's links");

    for (const Time end = time_now() + time; time_now() < end;) {
        Frame frame{};
        socklen_t size = sizeof address;
        if (recvfrom(socket.get(), frame.data(), frame.size(), 0, as_socket, &size) < 0) {
            std::this_thread::sleep_for(std::chrono::microseconds{500});
        } else if (const auto label = read_label(frame, run)) {
            seen_.emplace(lab::relay_at(address.sll_ifindex).value(), label->stream);
        }
    }
}

bool Path::crosses(lab::Relay relay, Traffic traffic) const {
    const auto by = [&](std::uint8_t side) {
        // Broadcasts reach every branch. Only between the two hosts do theirs cross in opposite directions.
        const Stream answer{traffic, static_cast<std::uint8_t>(1 - side)};
        return seen_.contains({relay, {traffic, side}}) &&
               (traffic == Traffic::unicast || seen_.contains({{relay.link, !relay.from_a}, answer}));
    };
    return by(0) || by(1);
}

bool Path::crosses(Target target, Traffic traffic) const {
    for (std::size_t link = 0; link < topology_.links.size(); ++link) {
        const topology::Link& ends = topology_.links[link];
        const bool touches = target.kind == Target::Kind::link
                                 ? link == target.index
                                 : ends.a == target.index || ends.b == target.index;
        if (touches &&
            (crosses(lab::Relay{link, true}, traffic) || crosses(lab::Relay{link, false}, traffic))) {
            return true;
        }
    }
    return target.kind == Target::Kind::nothing;
}

} // namespace meshtree::failover
