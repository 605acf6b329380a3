// The workers, each running on its lcore for as long as this object lives, and a watch on their health.
#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "worker/worker.hpp"

namespace meshtree::dataplane {

class WorkerPool {
public:
    WorkerPool(const Worker::Shared& shared, std::span<const unsigned> lcores);
    ~WorkerPool();

    std::size_t size() const { return members_.size(); }
    void add_counters(PortId port, PortCounters& sum) const;
    /// Received and sent.
    std::uint64_t frames(PortId port) const;
    /// As Dataplane::check_workers().
    std::optional<std::string> check(Instant now);

private:
    struct Member {
        Member(const Worker::Shared& shared, std::uint16_t number, unsigned core);

        unsigned lcore;
        QueueMap& queue_map;
        std::uint16_t id;
        std::unique_ptr<Worker> worker;
        bool launched = false;
        std::string failure;
        std::atomic<bool> failed{false};
        std::atomic<bool> ended{false};
        std::uint64_t rounds = 0;
        std::optional<Instant> last_progress;
    };

    static int run(void* member);

    std::deque<Member> members_;
};

} // namespace meshtree::dataplane
