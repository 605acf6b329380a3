// An interface as the probe uses it. The kernel stamps each frame as it arrives and leaves it in a ring, so
// receiving needs no system call and wakes nobody, and it does not matter when the ring is read.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "failover/frame.hpp"
#include "failover/time.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::failover {

/// Of the calling thread's network namespace. It receives nothing.
Descriptor open_packet_socket();

class Sender {
public:
    /// The interface is in the calling thread's network namespace. Throws one line for the user.
    explicit Sender(const std::string& interface);

    /// Never blocks. What the interface refuses is lost, as it would be on a wire.
    void send(std::span<const Frame> frames) const;

    Mac mac() const { return mac_; }

protected:
    void bind_to(std::uint16_t ethertype) const;
    int descriptor() const { return socket_.get(); }

private:
    Descriptor socket_;
    int ifindex_ = 0;
    Mac mac_;
};

class Tap : public Sender {
public:
    explicit Tap(const std::string& interface);

    /// Hands over the probe frames that have arrived, a ringful at most.
    void receive(const std::function<void(std::span<const std::uint8_t>, Time)>& handle);
    /// How many have found the ring full since the last call.
    std::uint64_t take_overflows() const;

private:
    std::unique_ptr<std::uint8_t, void (*)(std::uint8_t*)> ring_;
    std::size_t next_ = 0;
};

} // namespace meshtree::failover
