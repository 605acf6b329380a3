// The ports that are not known to be down. Workers read it with each burst, so clearing a port here moves
// traffic to the alternates before the protocol has heard of the failure. Any thread may write.
#pragma once

#include <atomic>
#include <cstdint>

#include "meshtree/port.hpp"

namespace meshtree::dataplane {

class alignas(64) LivePorts {
public:
    PortSet get() const { return PortSet::from_bits(bits_.load(std::memory_order_acquire)); }

    void set(PortId port, bool up) {
        const std::uint64_t bit = PortSet{port}.bits();
        up ? bits_.fetch_or(bit) : bits_.fetch_and(~bit);
    }

private:
    std::atomic<std::uint64_t> bits_{0};
};

} // namespace meshtree::dataplane
