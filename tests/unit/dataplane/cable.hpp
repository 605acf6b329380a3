// DPDK's ring device, for tests of the whole data plane.
#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <rte_bus_vdev.h>
#include <rte_eth_ring.h>

#include "support.hpp"

namespace meshtree::dataplane::test {

/// A device with one queue each way, whose far end is the test's.
class Cable {
public:
    explicit Cable(std::size_t number) : name{fmt::format("net_ring_cable{}", number)} {
        in_ = rte_ring_create((name + "i").c_str(), 1024, SOCKET_ID_ANY, 0);
        out_ = rte_ring_create((name + "o").c_str(), 1024, SOCKET_ID_ANY, 0);
        id = rte_eth_from_rings(fmt::format("cable{}", number).c_str(), &in_, 1, &out_, 1, 0);
    }
    ~Cable() {
        rte_vdev_uninit(name.c_str());
        rte_ring_free(in_);
        rte_ring_free(out_);
    }

    void send(rte_mbuf* frame) const { ASSERT_EQ(rte_ring_enqueue(in_, frame), 0); }
    std::vector<Bytes> take() const {
        std::vector<Bytes> frames;
        for (void* frame = nullptr; rte_ring_dequeue(out_, &frame) == 0;) {
            frames.push_back(take_bytes(static_cast<rte_mbuf*>(frame)));
        }
        return frames;
    }
    std::vector<Bytes> wait_for(std::size_t count) const {
        eventually([&] { return rte_ring_count(out_) >= count; });
        return take();
    }

    std::string name;
    std::uint16_t id;

private:
    rte_ring* in_;
    rte_ring* out_;
};

} // namespace meshtree::dataplane::test
