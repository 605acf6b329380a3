// The receive interrupts of one device, as a descriptor for each queue that a worker can wait on. The
// descriptors outlive a restart of the device.
#pragma once

#include <cstdint>
#include <vector>

#include "meshtree/descriptor.hpp"
#include "ports/device.hpp"

namespace meshtree::dataplane {

class RxInterrupts {
public:
    explicit RxInterrupts(const Device& device) : device_{device} {}

    /// Whether they are worth asking the driver for.
    bool plausible() const;
    /// After the device has started with them. False unless each queue has one, and the link keeps its own.
    bool connect(std::uint16_t queues);
    /// Before the device stops.
    void disconnect();
    void forget() { epolls_.clear(); }

    /// As in Port.
    int descriptor(std::uint16_t queue) const { return queue < epolls_.size() ? epolls_[queue].get() : -1; }
    void watch(std::uint16_t queue, bool waiting) const;

private:
    bool each_has_a_vector(std::uint16_t queues) const;

    const Device& device_;
    std::vector<Descriptor> epolls_;
    std::uint16_t connected_ = 0;
};

} // namespace meshtree::dataplane
