#include "ports/vhost/vhost_port.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <deque>

#include <fcntl.h>
#include <sys/epoll.h>

#include "meshtree/descriptor.hpp"
#include "ports/burst_guard.hpp"
#include "ports/offload/virtio_offloads.hpp"
#include "ports/vhost/library.hpp"
#include "ports/vhost/socket.hpp"
#include "runtime/mbuf.hpp"
#include "runtime/sizes.hpp"

namespace meshtree::dataplane {
namespace {

/// A bit for each pair of the guest's queues.
using Pairs = std::uint64_t;

constexpr std::uint16_t to_guest(unsigned pair) {
    return 2 * pair;
}

constexpr std::uint16_t from_guest(unsigned pair) {
    return 2 * pair + 1;
}

template <typename Call>
void for_each_pair(Pairs pairs, Call call) {
    for (; pairs != 0; pairs &= pairs - 1) {
        call(static_cast<unsigned>(std::countr_zero(pairs)));
    }
}

/// The library would rewrite the TCP checksum in a buffer that may be shared, and leave the length out of it,
/// which Linux needs to segment the frame. It leaves headers alone that span two mbufs, so it is shown them
/// so.
bool enqueue_super_frame(int device, std::uint16_t vring, const rte_mbuf& frame) {
    rte_mbuf rest = frame;
    rest.data_off += ethernet_header_size;
    rest.data_len -= ethernet_header_size;
    rte_mbuf head = frame;
    request_tso(head);
    head.data_len = ethernet_header_size;
    head.next = &rest;
    ++head.nb_segs;
    rte_mbuf* shown = &head;
    return rte_vhost_enqueue_burst(device, vring, &shown, 1) == 1;
}

class VhostPort final : public Port, private VhostSocket::Listener {
public:
    VhostPort(const PortSpec& spec, rte_mempool* pool, std::uint16_t workers,
              std::function<void(LinkState)> on_link)
        : name_{spec.name}, pool_{pool}, on_link_{std::move(on_link)}, queues_{make_queues(workers)},
          socket_{VhostSettings::parse(spec.name, spec.arguments), *this} {}

    const std::string& name() const override { return name_; }
    Mac mac() const override { return {}; }
    std::uint16_t receive_queues() const override { return static_cast<std::uint16_t>(queues_.size()); }
    std::uint16_t transmit_queues() const override { return receive_queues(); }

    std::uint16_t receive(std::uint16_t number, std::span<rte_mbuf*> frames) override {
        Queue& queue = queues_[number];
        return queue.receiving.run(stopped_, [&] { return dequeue(queue, frames); });
    }

    std::uint16_t transmit(std::uint16_t number, std::span<rte_mbuf*> frames) override {
        return queues_[number].sending.run(stopped_, [&] { return enqueue(number, frames); });
    }

    int wake_descriptor(std::uint16_t number) const override { return queues_[number].kicks.get(); }

    void watch(std::uint16_t number, bool waiting) override {
        Queue& queue = queues_[number];
        queue.receiving.run(stopped_, [&] {
            for_each_pair(queue.own & from_guest_.load(), [&](unsigned pair) {
                rte_vhost_enable_guest_notification(device_, from_guest(pair), waiting ? 1 : 0);
            });
            return 0;
        });
        std::atomic_thread_fence(std::memory_order_seq_cst); // Between asking for a kick and the last look.
        if (std::array<epoll_event, most_guest_queues> kicked; !waiting) {
            epoll_wait(queue.kicks.get(), kicked.data(), kicked.size(), 0);
        }
    }

    bool receives_super_frames() const override { return true; }
    bool takes_super_frame(const Offload& offload) const override {
        const std::uint64_t features = features_.load(std::memory_order_relaxed);
        return (features & virtio::guest_checksum) != 0 &&
               ((offload.segmentation == Offload::tcp4 && (features & virtio::guest_tso4) != 0) ||
                (offload.segmentation == Offload::tcp6 && (features & virtio::guest_tso6) != 0));
    }

    LinkState link() override { return stopped_ ? LinkState{} : LinkState{.up = true, .megabits = 10'000}; }
    ProtocolPath* protocol_path() override { return nullptr; }
    std::uint64_t reconnections() const override { return std::max<std::uint64_t>(starts_, 1) - 1; }

    std::map<std::string, std::uint64_t> drops() override {
        // Those of the driver that this port once was, which scripts may read.
        std::map<std::string, std::uint64_t> drops{{"rx_queue_full", 0}, {"rx_error", 0}, {"tx_error", 0}};
        for (const Queue& queue : queues_) {
            drops["rx_bad_offload"] += queue.bad_offload.get();
        }
        return drops;
    }

private:
    struct Queue {
        BurstGuard receiving;
        BurstGuard sending;
        Descriptor kicks{checked(epoll_create1(EPOLL_CLOEXEC), "cannot make an epoll descriptor")};
        Pairs own = 0;   ///< Those that it receives from.
        Pairs round = 0; ///< Those of them that have yet to have their turn.
        Counter bad_offload;
    };

    static std::deque<Queue> make_queues(std::uint16_t workers) {
        std::deque<Queue> queues(workers);
        for (unsigned pair = 0; pair < most_guest_queues; ++pair) {
            queues[pair % workers].own |= Pairs{1} << pair;
        }
        return queues;
    }

    /// A burst from the next of its pairs that has any frames.
    std::uint16_t dequeue(Queue& queue, std::span<rte_mbuf*> frames) {
        const Pairs enabled = queue.own & from_guest_.load(std::memory_order_relaxed);
        if ((queue.own & to_quieten_.load(std::memory_order_relaxed)) != 0) [[unlikely]] {
            for_each_pair(queue.own & to_quieten_.fetch_and(~queue.own), [&](unsigned pair) {
                rte_vhost_enable_guest_notification(device_, from_guest(pair), 0);
                rte_vhost_enable_guest_notification(device_, to_guest(pair), 0);
            });
        }
        std::uint16_t count = 0;
        for (int left = std::popcount(enabled); left > 0 && count == 0; --left) {
            queue.round = (queue.round & enabled) != 0 ? queue.round & enabled : enabled;
            count = rte_vhost_dequeue_burst(device_, from_guest(std::countr_zero(queue.round)), pool_,
                                            frames.data(),
                                            std::min<std::size_t>(frames.size(), vhost_burst_size));
            queue.round &= queue.round - 1;
        }
        return finish_offloads(frames.first(count), queue.bad_offload);
    }

    /// One super-frame, or the frames before the next. Workers that share a queue meet at the library's lock.
    std::uint16_t enqueue(std::uint16_t number, std::span<rte_mbuf*> frames) {
        Pairs pairs = to_guest_.load(std::memory_order_relaxed);
        if (pairs == 0 || frames.empty()) {
            return 0;
        }
        for (int skipped = number % std::popcount(pairs); skipped > 0; --skipped) {
            pairs &= pairs - 1;
        }
        const std::uint16_t vring = to_guest(std::countr_zero(pairs));
        const auto ordinary =
            static_cast<std::uint16_t>(std::ranges::find_if(frames, is_super_frame) - frames.begin());
        const std::uint16_t taken = ordinary > 0
                                        ? rte_vhost_enqueue_burst(device_, vring, frames.data(), ordinary)
                                        : std::uint16_t{enqueue_super_frame(device_, vring, *frames.front())};
        rte_pktmbuf_free_bulk(frames.data(), taken);
        return taken;
    }

    void on_started(int device) override {
        std::uint64_t features = 0;
        rte_vhost_get_negotiated_features(device, &features);
        features_ = features;
        device_ = device;
        ++starts_;
        stopped_ = false;
        on_link_(link());
    }

    void on_stopped() override {
        stopped_ = true;
        on_link_(link());
        for (const Queue& queue : queues_) {
            queue.receiving.wait();
            queue.sending.wait();
        }
    }

    void on_vring(int device, std::uint16_t vring, bool enabled) override {
        const unsigned pair = vring / 2;
        if (pair >= most_guest_queues) {
            return;
        }
        const Pairs bit = Pairs{1} << pair;
        std::atomic<Pairs>& pairs = vring == to_guest(pair) ? to_guest_ : from_guest_;
        enabled ? pairs |= bit : pairs &= ~bit;
        to_quieten_ |= enabled ? bit : 0;
        if (vring == from_guest(pair)) {
            rte_vhost_vring ring{.kickfd = -1};
            rte_vhost_get_vhost_vring(device, vring, &ring);
            watch_kick(pair, enabled ? ring.kickfd : -1);
        }
    }

    void on_disconnected() override {
        for_each_pair(from_guest_.exchange(0), [this](unsigned pair) { watch_kick(pair, -1); });
        to_guest_ = 0;
    }

    /// By a copy of the descriptor, since epoll could not be told to forget one that the library has closed.
    void watch_kick(unsigned pair, int kick) {
        const int epoll = queues_[pair % queues_.size()].kicks.get();
        epoll_ctl(epoll, EPOLL_CTL_DEL, kicks_[pair].get(), nullptr);
        kicks_[pair] = Descriptor{fcntl(kick, F_DUPFD_CLOEXEC, 0)};
        epoll_event event{.events = EPOLLIN | EPOLLET};
        epoll_ctl(epoll, EPOLL_CTL_ADD, kicks_[pair].get(), &event);
    }

    std::string name_;
    rte_mempool* pool_;
    std::function<void(LinkState)> on_link_;
    std::deque<Queue> queues_; ///< By worker.
    std::array<Descriptor, most_guest_queues> kicks_;
    std::atomic<bool> stopped_{true};
    int device_ = -1; ///< Written only while it is stopped.
    std::atomic<std::uint64_t> features_{0};
    std::atomic<Pairs> to_guest_{0};
    std::atomic<Pairs> from_guest_{0};
    std::atomic<Pairs> to_quieten_{0}; ///< They are new, and their guest still kicks for every frame.
    std::atomic<std::uint64_t> starts_{0};
    VhostSocket socket_; ///< Last, as it calls back at once.
};

} // namespace

std::unique_ptr<Port> open_vhost_port(const PortSpec& spec, rte_mempool* pool, std::uint16_t workers,
                                      std::function<void(LinkState)> on_link) {
    return std::make_unique<VhostPort>(spec, pool, workers, std::move(on_link));
}

} // namespace meshtree::dataplane
