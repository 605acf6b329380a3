// The ports that are not known to be down. Workers read it with each burst, so clearing a port here moves
// traffic to the alternates before the protocol has heard of the failure. Any thread may write.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "meshtree/port.hpp"

namespace meshtree::dataplane {

class alignas(64) LivePorts {
public:
    PortSet get() const {
        return PortSet::from_bits(PortSet::Bits{words_[1].load(std::memory_order_acquire)} << 64 |
                                  words_[0].load(std::memory_order_acquire));
    }

    void set(PortId port, bool up) {
        std::atomic<std::uint64_t>& word = words_[index(port) / 64];
        const std::uint64_t bit = std::uint64_t{1} << index(port) % 64;
        up ? word.fetch_or(bit) : word.fetch_and(~bit);
    }

private:
    std::array<std::atomic<std::uint64_t>, 2> words_{};
};

} // namespace meshtree::dataplane
