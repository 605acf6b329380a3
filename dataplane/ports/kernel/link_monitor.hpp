// Follows the links of kernel ports without ever making the control core wait for the kernel.
//
// A lost carrier is believed as soon as netlink tells of it. Everything else needs a question: the speed of a
// link that came up, a send that failed for no clear reason, events lost in an overrun. A question waits for
// the kernel's rtnl lock, for longer at times than neighbours wait for a Hello, so a thread of its own asks.
// The answers come down the same socket as the events and in order with them, so an old answer never follows
// newer news.
//
// The same thread gives a port whose interface was deleted the next one of that name.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <thread>
#include <vector>

#include "ports/kernel/watched_interface.hpp"

namespace meshtree::dataplane {

struct LinkReport {
    PortId port{};
    LinkState link;
};

class LinkMonitor {
public:
    LinkMonitor();
    ~LinkMonitor();

    /// Its link is reported soon.
    void watch(PortId id, WatchedInterface& port);
    /// The port must last until the function that this returns has been called. That may wait.
    std::function<void()> forget(PortId id);

    /// Readable when read() has something.
    int descriptor() const { return netlink_.descriptor(); }

    /// Appends a bounded number of reports, which need not be changes. Never blocks.
    void read(std::vector<LinkReport>& reports);

    /// Each of these links is reported soon.
    void ask(PortSet ports) const;

    /// How often the kernel has dropped events.
    std::uint64_t overruns() const { return overruns_; }

private:
    struct Speed {
        std::atomic<std::uint32_t> megabits;
        std::atomic<bool> half_duplex;
    };

    void interpret(const nlmsghdr& message, std::vector<LinkReport>& reports) const;
    void interpret(const nlmsghdr& message, const Interface& interface, PortId id,
                   std::vector<LinkReport>& reports) const;
    void settle_doubts();
    void settle_doubt(PortId id);

    PortSet watched_;
    std::array<std::atomic<WatchedInterface*>, max_ports> ports_{};
    std::shared_ptr<std::mutex> asking_ = std::make_shared<std::mutex>(); ///< The thread has a port in hand.
    Netlink netlink_;
    std::array<Speed, max_ports> speeds_{}; ///< Written by the thread before it asks.
    std::uint64_t overruns_ = 0;
    bool missed_events_ = false;
    Descriptor stop_;
    Descriptor doubts_; ///< An epoll descriptor, for each port's doubts and for `stop_`.
    std::jthread thread_;
};

} // namespace meshtree::dataplane
