#include "worker/worker_pool.hpp"

#include <stdexcept>

#include <fmt/core.h>
#include <rte_launch.h>

namespace meshtree::dataplane {

WorkerPool::Member::Member(const Worker::Shared& shared, std::uint16_t number, unsigned core)
    : lcore{core}, queue_map{shared.queue_map}, id{number}, worker{std::make_unique<Worker>(shared, number)} {
}

WorkerPool::WorkerPool(const Worker::Shared& shared, std::span<const unsigned> lcores) {
    for (const unsigned lcore : lcores) {
        members_.emplace_back(shared, static_cast<std::uint16_t>(members_.size()), lcore);
    }
    for (Member& member : members_) {
        member.launched = rte_eal_remote_launch(run, &member, member.lcore) == 0;
        if (!member.launched) {
            member.failure = "its core is in use";
            member.failed = true;
            member.queue_map.note_adopted(member.id, QueueMap::every_generation);
        }
    }
}

WorkerPool::~WorkerPool() {
    for (Member& member : members_) {
        member.worker->stop();
    }
    for (const Member& member : members_) {
        if (member.launched) {
            member.ended.wait(false); // EAL's own wait is hidden from ThreadSanitizer.
            rte_eal_wait_lcore(member.lcore);
        }
    }
}

int WorkerPool::run(void* member) {
    Member& self = *static_cast<Member*>(member);
    try {
        self.worker->run();
    } catch (const std::exception& error) {
        self.failure = error.what();
        self.failed = true;
        self.queue_map.control_bell.ring();
    }
    self.queue_map.note_adopted(self.id, QueueMap::every_generation);
    self.ended = true;
    self.ended.notify_one();
    return 0;
}

void WorkerPool::add_counters(PortId port, PortCounters& sum) const {
    for (const Member& member : members_) {
        member.worker->stats()[index(port)].add_to(sum);
    }
}

std::uint64_t WorkerPool::frames(PortId port) const {
    std::uint64_t sum = 0;
    for (const Member& member : members_) {
        const PortStats& stats = member.worker->stats()[index(port)];
        sum += stats.rx_frames.get() + stats.tx_frames.get();
    }
    return sum;
}

std::optional<std::string> WorkerPool::check(Instant now) {
    constexpr std::chrono::seconds stall_time{1};
    std::optional<std::string> stalled;
    for (Member& member : members_) {
        if (member.failed) {
            throw std::runtime_error{
                fmt::format("the worker on lcore {} died: {}", member.lcore, member.failure)};
        }
        const std::uint64_t rounds = member.worker->rounds();
        if (std::exchange(member.rounds, rounds) != rounds || member.worker->asleep() ||
            !member.last_progress) {
            member.last_progress = now;
        } else if (now - *member.last_progress >= stall_time) {
            stalled =
                fmt::format("the worker on lcore {} has stalled: a driver may be blocking, or something "
                            "else has its core",
                            member.lcore);
        }
    }
    return stalled;
}

} // namespace meshtree::dataplane
