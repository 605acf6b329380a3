#include "ports/kernel/link_monitor.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>

namespace meshtree::dataplane {
namespace {

constexpr int max_messages = 64;

} // namespace

LinkMonitor::LinkMonitor(std::vector<KernelPort*> ports)
    : ports_{std::move(ports)}, netlink_{RTMGRP_LINK},
      stop_{checked(eventfd(0, EFD_CLOEXEC), "cannot open an eventfd")},
      thread_{[this] { settle_doubts(); }} {
    pthread_setname_np(thread_.native_handle(), "links");
    // Room for an answer about every port at once. If this fails, overruns are only more likely.
    const int size = 1024 * 1024;
    if (setsockopt(descriptor(), SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0) {
        setsockopt(descriptor(), SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    }
    ask(PortSet::first(ports_.size()));
}

LinkMonitor::~LinkMonitor() {
    eventfd_write(stop_.get(), 1);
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
        ask(PortSet::first(ports_.size()));
    }
}

void LinkMonitor::interpret(const nlmsghdr& message, std::vector<LinkReport>& reports) const {
    // A question's sequence number is its port's number. An error says that the interface is gone.
    if (message.nlmsg_type == NLMSG_ERROR && message.nlmsg_seq - 1 < ports_.size()) {
        reports.push_back({port_at(message.nlmsg_seq - 1), {}});
    }
    const auto interface = parse_interface(message);
    for (std::size_t i = 0; interface && i < ports_.size(); ++i) {
        if (ports_[i] == nullptr || ports_[i]->interface() != interface->index) {
            continue;
        }
        Carrier& carrier = ports_[i]->carrier();
        const auto losses = interface->carrier_losses ? carrier.note_losses(*interface->carrier_losses)
                                                      : Carrier::Count::known;
        // The kernel merges events, so the count may be all that shows of a short loss.
        if (!interface->has_carrier || losses == Carrier::Count::news) {
            reports.push_back({port_at(i), {}});
        }
        const bool is_answer = message.nlmsg_pid == netlink_.address() && message.nlmsg_seq == i + 1;
        if (is_answer && interface->has_carrier && losses != Carrier::Count::stale) {
            reports.push_back({port_at(i), {true, speeds_[i].megabits, speeds_[i].half_duplex}});
        }
        // A lost carrier leaves nothing to ask, and the failover needs the cores.
        if (!is_answer && (interface->has_carrier || (interface->flags & IFF_UP) == 0)) {
            carrier.doubt();
        }
    }
}

void LinkMonitor::ask(PortSet ports) const {
    for (const PortId port : ports) {
        if (KernelPort* asked = ports_[index(port)]) {
            asked->carrier().doubt();
        }
    }
}

void LinkMonitor::settle_doubts() {
    std::vector<pollfd> doubts;
    doubts.reserve(ports_.size() + 1);
    for (KernelPort* port : ports_) {
        doubts.push_back({.fd = port == nullptr ? -1 : port->carrier().doubt_descriptor(), .events = POLLIN});
    }
    doubts.push_back({.fd = stop_.get(), .events = POLLIN});

    while (doubts.back().revents == 0) {
        poll(doubts.data(), doubts.size(), -1);
        for (std::size_t i = 0; i < ports_.size(); ++i) {
            if (doubts[i].revents != 0) {
                KernelPort& port = *ports_[i];
                port.carrier().clear_doubt();
                const LinkState link = link_when_up(port.interface());
                speeds_[i].megabits = link.megabits;
                speeds_[i].half_duplex = link.half_duplex;
                netlink_.request(port.interface(), port_number(port_at(i)));
                port.acknowledge_down();
            }
        }
    }
}

} // namespace meshtree::dataplane
