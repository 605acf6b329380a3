#include "worker/worker.hpp"

#include <algorithm>

#include <rte_atomic.h>
#include <rte_pause.h>

namespace meshtree::dataplane {
namespace {

using namespace std::chrono_literals;

constexpr Duration spin_time = 50us;
constexpr Duration shortest_nap = 10us;
constexpr Duration longest_nap = 500us;
/// In case a driver loses an interrupt.
constexpr Duration longest_block = 100ms;
/// In frames. A queue that never runs empty has been through all that it held after so many.
constexpr unsigned deepest_queue = 4096;

} // namespace

Worker::Worker(const Shared& shared, std::uint16_t id)
    : queue_map_{shared.queue_map}, id_{id}, view_{shared.view, id}, live_{shared.live},
      bell_{shared.queue_map.worker_bells[id]}, egress_{shared.queue_map, id, stats_, shared.live},
      punt_{shared.queue_map.control_bell, stats_},
      pipeline_{shared.forwarding.make_pipeline({egress_, punt_, stats_, shared.simd, shared.flow_seed, id})},
      hold_queue_{shared.queue_map, *pipeline_, stats_}, mode_{shared.poll} {
    remap();
}

void Worker::remap() {
    generation_ = queue_map_.generation();
    sources_.clear();
    descriptors_ = {{.fd = bell_.descriptor(), .events = POLLIN}};
    for (const PortId id : PortSet::first(queue_map_.width())) {
        const PortQueues* port = queue_map_.find(id);
        for (std::size_t queue = 0; port != nullptr && queue < port->rx_queues.size(); ++queue) {
            if (RxQueue& rxq = *port->rx_queues[queue]; rxq.worker == id_) {
                sources_.push_back({port->way, &rxq});
                descriptors_.push_back({.fd = port->port.wake_descriptor(rxq.queue), .events = POLLIN});
            }
        }
    }
    can_block_ = std::ranges::none_of(descriptors_, [](const pollfd& each) { return each.fd < 0; });
    egress_.remap();
    hold_queue_.keep(queue_map_.hold());
    backlog_rounds_ = deepest_queue / Pipeline::least_room;
    queue_map_.note_adopted(id_, generation_);
}

void Worker::run() {
    view_.online();
    while (!stopping_.load(std::memory_order_relaxed)) {
        if (poll()) {
            idle_since_ = 0;
        } else {
            rest();
        }
    }
    pipeline_->drain({view_.get(), live_.get()});
    flush();
    view_.offline();
}

void Worker::stop() {
    stopping_.store(true);
    bell_.ring();
}

bool Worker::poll() {
    bool busy = queue_map_.generation() != generation_;
    if (busy) [[unlikely]] {
        pipeline_->drain({view_.get(), live_.get()}); // A burst that is held back points to its RX queue.
        flush();
        remap();
    }
    for (const auto [port, rxq] : sources_) {
        if (const std::size_t size = port->receive(rxq->queue, pipeline_->room()); size > 0) {
            // The view is read after the frames. A frame that a neighbour sent in the knowledge of a new view
            // must not meet the old one, or it could loop. Arm would reorder the loads.
            rte_io_rmb();
            if (hold_queue_.open()) [[unlikely]] {
                hold_or_admit(*rxq, size);
            } else {
                pipeline_->take(*rxq, size, {view_.get(), live_.get()});
            }
            busy = true;
        }
    }
    if (hold_queue_.open()) [[unlikely]] {
        busy |= catch_up();
    }
    if (busy) {
        pipeline_->end_round({view_.get(), live_.get()});
    } else {
        busy = pipeline_->drain({view_.get(), live_.get()});
    }
    view_.quiescent();
    busy |= flush();
    punt_.flush(!busy);
    if (backlog_rounds_ != 0) [[unlikely]] {
        backlog_rounds_ = busy ? backlog_rounds_ - 1 : 0;
        if (backlog_rounds_ == 0) {
            queue_map_.note_caught_up(id_, generation_);
        }
    }
    rounds_ += 1;
    return busy;
}

void Worker::hold_or_admit(RxQueue& rxq, std::size_t size) {
    size =
        hold_queue_.enter(std::chrono::steady_clock::now(), rxq, pipeline_->room().first(size), view_.get());
    if (size > 0) {
        pipeline_->take(rxq, size, {view_.get(), live_.get()});
    }
    while (hold_queue_.crowded()) {
        admit_held();
    }
}

std::size_t Worker::admit_held() {
    const auto [rxq, size] = hold_queue_.leave(std::chrono::steady_clock::now(), pipeline_->room());
    if (size > 0) {
        pipeline_->take(*rxq, size, {view_.get(), live_.get()});
    }
    return size;
}

/// Returns whether any frame was due. It takes more than a round can bring, so the queue empties at any load.
bool Worker::catch_up() {
    std::size_t frames = admit_held();
    for (std::size_t last = frames; last > 0 && frames < 2 * sources_.size() * burst_size; frames += last) {
        last = admit_held();
    }
    return frames > 0;
}

bool Worker::flush() {
    const bool served = egress_.flush(view_.get());
    // This ends, as each round has lost another port.
    for (Egress::Unsent& unsent = egress_.unsent(); !unsent.frames.empty(); egress_.flush(view_.get())) {
        pipeline_->reroute(unsent.port, unsent.frames, {view_.get(), live_.get()});
        unsent.frames.clear();
    }
    return served;
}

void Worker::rest() {
    if (mode_ == PollMode::busy) {
        rte_pause();
    } else if (can_block_ && !egress_.blocked() && hold_queue_.empty()) {
        sleep(longest_block);
    } else if (idle_since_ == 0) {
        idle_since_ = ticks_now();
        nap_ = shortest_nap;
    } else if (ticks_now() - idle_since_ > to_ticks(spin_time)) {
        sleep(nap_);
        nap_ = std::min(nap_ * 2, longest_nap);
    }
}

void Worker::sleep(Duration longest) {
    watch_queues(true);
    // An interrupt tells only of frames that come after it is enabled, so look once more.
    if (!poll()) {
        bell_.announce_sleep();
        if (!bell_.rung() && queue_map_.generation() == generation_ &&
            !stopping_.load(std::memory_order_relaxed)) {
            view_.offline();
            const timespec timeout{.tv_nsec = longest.count()};
            ppoll(descriptors_.data(), descriptors_.size(), &timeout, nullptr);
            view_.online();
        }
        bell_.wake_up();
    } else {
        idle_since_ = 0;
    }
    watch_queues(false);
}

void Worker::watch_queues(bool waiting) {
    for (const auto [port, rxq] : sources_) {
        if (port->wake_descriptor(rxq->queue) >= 0) {
            port->watch(rxq->queue, waiting);
        }
    }
}

} // namespace meshtree::dataplane
