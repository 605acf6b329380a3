#include "ports/kernel/link_monitor.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <poll.h>
#include <pthread.h>

namespace meshtree::dataplane {
namespace {

constexpr int max_messages = 64;

} // namespace

LinkMonitor::LinkMonitor(std::vector<const KernelPort*> ports)
    : ports_{std::move(ports)}, netlink_{RTMGRP_LINK}, thread_{[this] { answer_alarms(); }} {
    pthread_setname_np(thread_.native_handle(), "links");
    // Room for an answer about every port at once. If this fails, overruns are only more likely.
    const int size = 1024 * 1024;
    if (setsockopt(descriptor(), SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0) {
        setsockopt(descriptor(), SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    }
    ask_all();
}

LinkMonitor::~LinkMonitor() {
    stop_.ring();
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
            if (const auto report = interpret(*message)) {
                reports.push_back(*report);
            }
        }
    }
    if (std::exchange(missed_events_, false)) {
        ask_all();
    }
}

std::optional<LinkReport> LinkMonitor::interpret(const nlmsghdr& message) const {
    // A question's sequence number is its port's number. An error says that the interface is gone.
    if (message.nlmsg_type == NLMSG_ERROR && message.nlmsg_seq - 1 < ports_.size()) {
        return LinkReport{port_at(message.nlmsg_seq - 1), {}};
    }
    const auto interface = parse_interface(message);
    for (std::size_t i = 0; interface && i < ports_.size(); ++i) {
        if (ports_[i] == nullptr || ports_[i]->interface() != interface->index) {
            continue;
        }
        const bool is_answer = message.nlmsg_pid == netlink_.address() && message.nlmsg_seq == i + 1;
        if (!is_answer) {
            ports_[i]->link_alarm().ring();
        }
        if (!interface->has_carrier) {
            return LinkReport{port_at(i), {}};
        }
        if (is_answer) {
            return LinkReport{port_at(i), {true, megabits_[i]}};
        }
    }
    return std::nullopt;
}

void LinkMonitor::ask_all() const {
    for (const KernelPort* port : ports_) {
        if (port != nullptr) {
            port->link_alarm().ring();
        }
    }
}

void LinkMonitor::answer_alarms() {
    std::vector<pollfd> alarms;
    alarms.reserve(ports_.size() + 1);
    for (const KernelPort* port : ports_) {
        alarms.push_back({.fd = port == nullptr ? -1 : port->link_alarm().descriptor(), .events = POLLIN});
    }
    alarms.push_back({.fd = stop_.descriptor(), .events = POLLIN});

    while (alarms.back().revents == 0) {
        poll(alarms.data(), alarms.size(), -1);
        for (std::size_t i = 0; i < ports_.size(); ++i) {
            if (alarms[i].revents != 0) {
                const KernelPort& port = *ports_[i];
                port.link_alarm().clear();
                megabits_[i] = interface_megabits(port.interface());
                netlink_.request(port.interface(), port_number(port_at(i)));
                port.acknowledge_down();
            }
        }
    }
}

} // namespace meshtree::dataplane
