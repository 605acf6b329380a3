// What passes between the control core and the link-state agent. Neither waits for the other: what a full
// queue has no room for is lost.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <variant>

#include <boost/lockfree/spsc_queue.hpp>
#include <nlohmann/json_fwd.hpp>
#include <sys/eventfd.h>

#include "meshtree/descriptor.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::daemon {

/// From one thread to one other.
template <typename Message>
class MessageQueue {
public:
    template <typename Kind>
    bool push(Kind message) {
        return queue_.push(std::make_shared<Message>(std::move(message)));
    }
    /// Makes descriptor() readable, until the queue has been emptied.
    void ring() { eventfd_write(event_.get(), 1); }

    int descriptor() const { return event_.get(); }
    /// Calls `handle(message)` for at most so many.
    template <typename Handler>
    void take(std::size_t most, const Handler& handle) {
        eventfd_t rings = 0;
        eventfd_read(event_.get(), &rings);
        for (std::shared_ptr<Message> message; most > 0 && queue_.pop(message); --most) {
            handle(*message);
        }
        if (queue_.read_available() > 0) {
            ring();
        }
    }

private:
    boost::lockfree::spsc_queue<std::shared_ptr<Message>> queue_{1024};
    Descriptor event_{checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "cannot open an eventfd")};
};

struct Mailbox {
    struct Frame {
        PortId port{};
        std::vector<std::uint8_t> bytes;
    };
    struct Event {
        Instant time;
        LinkEvent link;
    };
    /// A management request. The agent writes one of the two texts, and then `done`.
    struct Job {
        std::shared_ptr<const nlohmann::json> request;
        std::string result;
        std::string error;
        std::atomic<bool> done{false};
    };
    using FindingCounts = std::map<std::string, std::size_t>; ///< By kind.

    MessageQueue<std::variant<Frame, Event, std::shared_ptr<Job>>> to_agent;
    MessageQueue<std::variant<OutgoingFrame, Notice, FindingCounts>> to_core;
    /// When the switch first changed since the agent last looked.
    std::atomic<Instant> changed_at{never};
};

} // namespace meshtree::daemon
