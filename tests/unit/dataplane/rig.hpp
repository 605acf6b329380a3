// One worker, turned by the test itself, between ports that are plain queues.
#pragma once

#include <algorithm>
#include <deque>
#include <limits>

#include <rte_mbuf.h>

#include "pipelines/mtp/pipeline.hpp"
#include "policy_manager.hpp"
#include "support.hpp"
#include "worker/worker.hpp"

namespace meshtree::dataplane::test {

class QueuePort final : public Port {
public:
    ~QueuePort() override {
        std::ranges::for_each(arriving, rte_pktmbuf_free);
        std::ranges::for_each(sent, rte_pktmbuf_free);
    }

    const std::string& name() const override { return name_; }
    Mac mac() const override { return {}; }
    std::uint16_t receive_queues() const override { return 1; }
    std::uint16_t transmit_queues() const override { return 1; }
    int wake_descriptor(std::uint16_t /*queue*/) const override { return -1; }
    std::uint32_t largest_frame() const override { return limit; }
    bool receives_super_frames() const override { return super_frames; }
    bool takes_super_frame(const Offload& /*offload*/) const override { return super_frames; }
    LinkState link() override { return {.up = true}; }
    ProtocolPath* protocol_path() override { return nullptr; }
    std::map<std::string, std::uint64_t> drops() override { return dropped; }

    std::uint16_t receive(std::uint16_t /*queue*/, std::span<rte_mbuf*> frames) override {
        if (while_receiving) {
            while_receiving();
        }
        std::uint16_t count = 0;
        for (; count < frames.size() && !arriving.empty(); arriving.pop_front()) {
            frames[count++] = arriving.front();
        }
        return count;
    }

    std::uint16_t transmit(std::uint16_t /*queue*/, std::span<rte_mbuf*> frames) override {
        if (while_sending) {
            while_sending();
        }
        const auto taken = frames.first(std::min({frames.size(), room, std::size_t{32}}));
        sent.insert(sent.end(), taken.begin(), taken.end());
        room -= taken.size();
        return static_cast<std::uint16_t>(taken.size());
    }

    std::vector<Bytes> take_sent() {
        std::vector<Bytes> frames;
        std::ranges::transform(std::exchange(sent, {}), std::back_inserter(frames), take_bytes);
        return frames;
    }

    std::deque<rte_mbuf*> arriving;
    std::vector<rte_mbuf*> sent;
    std::size_t room = std::numeric_limits<std::size_t>::max();
    std::uint32_t limit = std::numeric_limits<std::uint32_t>::max();
    bool super_frames = false;
    std::map<std::string, std::uint64_t> dropped;
    std::function<void()> while_receiving;
    std::function<void()> while_sending;

private:
    std::string name_ = "queue";
};

/// `Kind` is a protocol's Forwarding.
template <typename Kind, typename OwnPool = TestPool>
struct BasicRig {
    static constexpr std::size_t port_count = 6;
    static constexpr std::uint64_t flow_seed = 7;

    explicit BasicRig(Simd simd = available_simd().back(), PuntFilter punt_filter = PuntFilter::mesh,
                      std::uint32_t last_port_limit = standard_frame_size)
        : forwarding{{.max_hosts = 1024,
                      .ageing_time = std::chrono::seconds{3},
                      .seed = 1,
                      .pages = Pages::Kind::lazy,
                      .punt_filter = punt_filter}} {
        ports.back().limit = last_port_limit;
        std::vector<QueueMap::PlacedPort> placed;
        for (QueuePort& port : ports) {
            live.set(port_at(placed.size()), true);
            placed.push_back({port, 0});
        }
        queue_map.emplace(placed, std::array{0}, 1, control);
        worker = std::make_unique<Worker>(
            Worker::Shared{*queue_map, forwarding, view, live, simd, PollMode::busy, flow_seed}, 0);
    }

    void arrive(std::size_t port, const Bytes& bytes) { ports.at(port).arriving.push_back(pool.make(bytes)); }

    void run() const {
        while (worker->poll()) {
        }
    }

    std::vector<HostKey> take_new_hosts(std::size_t port) {
        std::vector<HostKey> keys(4096);
        keys.resize(queue_map->rx_queues.at(port)->new_hosts.pop(keys).size());
        return keys;
    }

    /// Those that were left to the control core.
    std::vector<Bytes> take_data_frames(std::size_t port) {
        std::vector<rte_mbuf*> room(control_data_ring_size);
        std::vector<Bytes> frames;
        std::ranges::transform(queue_map->rx_queues.at(port)->data_frames.pop(room),
                               std::back_inserter(frames), take_bytes);
        return frames;
    }

    PortCounters counters(std::size_t port) const {
        PortCounters sum;
        worker->stats().at(port).add_to(sum);
        return sum;
    }

    OwnPool pool;
    std::array<QueuePort, port_count> ports;
    Doorbell control;
    LivePorts live;
    Kind forwarding;
    PolicyManager policy_manager{
        forwarding, {}, 1, [](PortId port) { return fmt::format("port {}", port_number(port)); }};
    bool per_frame = false; ///< The next view closes every port to the burst path.
    PublishedView view{1, any_node, [this](const ForwardingView& latest) {
                           auto compiled = policy_manager.compile(latest);
                           for (std::uint32_t& port : compiled->ingress) {
                               port &= per_frame ? ~(ingress::host | ingress::mesh) : ~0U;
                           }
                           return compiled;
                       }};
    std::optional<QueueMap> queue_map;
    std::unique_ptr<Worker> worker;
};

struct Rig : BasicRig<MtpForwarding> {
    using BasicRig::BasicRig;

    HostTable& hosts = forwarding.table();
};

} // namespace meshtree::dataplane::test
