#include "ports/kernel/link_monitor.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

namespace meshtree::dataplane {
namespace {

constexpr int max_messages = 64;
constexpr std::uint32_t stop_tag = max_ports;

void add_to(const Descriptor& epoll, int descriptor, std::uint32_t tag) {
    epoll_event event{.events = EPOLLIN, .data = {.u32 = tag}};
    checked(epoll_ctl(epoll.get(), EPOLL_CTL_ADD, descriptor, &event), "cannot watch a descriptor");
}

} // namespace

LinkMonitor::LinkMonitor()
    : netlink_{RTMGRP_LINK}, stop_{checked(eventfd(0, EFD_CLOEXEC), "cannot open an eventfd")},
      doubts_{checked(epoll_create1(EPOLL_CLOEXEC), "cannot open an epoll descriptor")} {
    add_to(doubts_, stop_.get(), stop_tag);
    thread_ = std::jthread{[this] { settle_doubts(); }};
    pthread_setname_np(thread_.native_handle(), "links");
    // Room for an answer about every port at once. If this fails, overruns are only more likely.
    const int size = 1024 * 1024;
    if (setsockopt(descriptor(), SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0) {
        setsockopt(descriptor(), SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    }
}

LinkMonitor::~LinkMonitor() {
    eventfd_write(stop_.get(), 1);
}

void LinkMonitor::watch(PortId id, WatchedInterface& port) {
    ports_[index(id)] = &port;
    watched_.add(id);
    add_to(doubts_, port.carrier().doubt_descriptor(), index(id));
    ask({id});
}

std::function<void()> LinkMonitor::forget(PortId id) {
    watched_.remove(id);
    if (WatchedInterface* port = ports_[index(id)].exchange(nullptr)) {
        epoll_ctl(doubts_.get(), EPOLL_CTL_DEL, port->carrier().doubt_descriptor(), nullptr);
    }
    return [asking = asking_] { const std::scoped_lock not_about_it{*asking}; };
}

void LinkMonitor::read(std::vector<LinkReport>& reports) {
    Netlink::Buffer buffer;
    for (int count = 0;; ++count) {
        // After an overrun the kernel drops everything, answers too, until the socket has been emptied.
        if (count >= max_messages && !missed_events_) {
            return;
        }
        auto size = static_cast<int>(recv(descriptor(), buffer.data(), sizeof buffer, MSG_DONTWAIT));
        if (size < 0 && errno == ENOBUFS) {
            ++overruns_;
            missed_events_ = true;
        } else if (size < 0) {
            break;
        }
        for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer.data());
             mnl_nlmsg_ok(message, size); message = mnl_nlmsg_next(message, &size)) {
            interpret(*message, reports);
        }
    }
    if (std::exchange(missed_events_, false)) {
        ask(watched_);
    }
}

void LinkMonitor::interpret(const nlmsghdr& message, std::vector<LinkReport>& reports) const {
    // A question's sequence number is its port's number. An error says that the interface is gone.
    if (message.nlmsg_type == NLMSG_ERROR && message.nlmsg_seq - 1 < max_ports &&
        watched_.contains(port_at(message.nlmsg_seq - 1))) {
        reports.push_back({port_at(message.nlmsg_seq - 1), {}});
    }
    if (const auto interface = parse_interface(message)) {
        for (const PortId id : watched_) {
            interpret(message, *interface, id, reports);
        }
    }
}

void LinkMonitor::interpret(const nlmsghdr& message, const Interface& interface, PortId id,
                            std::vector<LinkReport>& reports) const {
    WatchedInterface& port = *ports_[index(id)];
    Carrier& carrier = port.carrier();
    if (port.interface() != interface.index) {
        if (port.name() == interface.name) {
            carrier.doubt();
        }
        return;
    }
    const auto losses =
        interface.carrier_losses ? carrier.note_losses(*interface.carrier_losses) : Carrier::Count::known;
    // The kernel merges events, so the count may be all that shows of a short loss.
    if (!interface.has_carrier || losses == Carrier::Count::news) {
        reports.push_back({id, {}});
    }
    const bool is_answer = message.nlmsg_pid == netlink_.address() && message.nlmsg_seq == port_number(id);
    if (is_answer && interface.has_carrier && losses != Carrier::Count::stale) {
        reports.push_back({id, {true, speeds_[index(id)].megabits, speeds_[index(id)].half_duplex}});
    }
    // A lost carrier leaves nothing to ask, and the failover needs the cores.
    if (!is_answer && (interface.has_carrier || (interface.flags & IFF_UP) == 0)) {
        carrier.doubt();
    }
}

void LinkMonitor::ask(PortSet ports) const {
    for (const PortId port : ports& watched_) {
        ports_[index(port)].load()->carrier().doubt();
    }
}

void LinkMonitor::settle_doubts() {
    for (epoll_event event{}; event.data.u32 != stop_tag;) {
        if (epoll_wait(doubts_.get(), &event, 1, -1) == 1 && event.data.u32 != stop_tag) {
            settle_doubt(port_at(event.data.u32));
        }
    }
}

void LinkMonitor::settle_doubt(PortId id) {
    const std::scoped_lock lock{*asking_};
    if (WatchedInterface* port = ports_[index(id)]) {
        port->carrier().clear_doubt();
        port->reconnect();
        const LinkState link = link_when_up(port->interface());
        speeds_[index(id)].megabits = link.megabits;
        speeds_[index(id)].half_duplex = link.half_duplex;
        netlink_.request(port->interface(), port_number(id));
        port->acknowledge_down();
    }
}

} // namespace meshtree::dataplane
