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
    : wiring_{shared.wiring}, id_{id}, view_{shared.view, id}, live_{shared.live},
      bell_{shared.wiring.worker_bells[id]}, egress_{shared.wiring, id, tally_, shared.live, view_},
      reporter_{shared.wiring.control_bell, tally_},
      pipeline_{
          shared.forwarding.make_pipeline({egress_, reporter_, tally_, shared.simd, shared.flow_seed, id})},
      waiting_{shared.wiring, *pipeline_, tally_}, mode_{shared.poll} {
    rewire();
}

void Worker::rewire() {
    edition_ = wiring_.edition();
    sources_.clear();
    descriptors_ = {{.fd = bell_.descriptor(), .events = POLLIN}};
    for (const PortId id : PortSet::first(wiring_.width())) {
        const PortWiring* port = wiring_.find(id);
        for (std::size_t queue = 0; port != nullptr && queue < port->inlets.size(); ++queue) {
            if (Inlet& inlet = *port->inlets[queue]; inlet.worker == id_) {
                sources_.push_back({port->way, &inlet});
                descriptors_.push_back({.fd = port->port.wake_descriptor(inlet.queue), .events = POLLIN});
            }
        }
    }
    can_block_ = std::ranges::none_of(descriptors_, [](const pollfd& each) { return each.fd < 0; });
    egress_.rewire();
    waiting_.keep(wiring_.lull());
    backlog_rounds_ = deepest_queue / burst_size;
    wiring_.note_adopted(id_, edition_);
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
    bool busy = wiring_.edition() != edition_;
    if (busy) [[unlikely]] {
        pipeline_->drain({view_.get(), live_.get()}); // A burst that is held back points to its inlet.
        flush();
        rewire();
    }
    for (const auto [port, inlet] : sources_) {
        if (const std::size_t size = port->receive(inlet->queue, pipeline_->room()); size > 0) {
            // The view is read after the frames. A frame that a neighbour sent in the knowledge of a new view
            // must not meet the old one, or it could loop. Arm would reorder the loads.
            rte_io_rmb();
            if (waiting_.open()) [[unlikely]] {
                admit_in_lull(*inlet, size);
            } else {
                pipeline_->admit(*inlet, size, {view_.get(), live_.get()});
            }
            busy = true;
        }
    }
    if (waiting_.open()) [[unlikely]] {
        busy |= catch_up();
    }
    busy = busy || pipeline_->drain({view_.get(), live_.get()});
    view_.quiescent();
    busy |= flush();
    reporter_.flush(!busy);
    if (backlog_rounds_ != 0) [[unlikely]] {
        backlog_rounds_ = busy ? backlog_rounds_ - 1 : 0;
        if (backlog_rounds_ == 0) {
            wiring_.note_caught_up(id_, edition_);
        }
    }
    rounds_ += 1;
    return busy;
}

void Worker::admit_in_lull(Inlet& inlet, std::size_t size) {
    size =
        waiting_.enter(std::chrono::steady_clock::now(), inlet, pipeline_->room().first(size), view_.get());
    pipeline_->admit(inlet, size, {view_.get(), live_.get()});
    while (waiting_.crowded()) {
        admit_waiting();
    }
}

std::size_t Worker::admit_waiting() {
    const auto [inlet, size] = waiting_.leave(std::chrono::steady_clock::now(), pipeline_->room());
    if (size > 0) {
        pipeline_->admit(*inlet, size, {view_.get(), live_.get()});
    }
    return size;
}

/// Returns whether any frame was due. It takes more than a round can bring, so the room empties at any load.
bool Worker::catch_up() {
    std::size_t frames = admit_waiting();
    for (std::size_t last = frames; last > 0 && frames < 2 * sources_.size() * burst_size; frames += last) {
        last = admit_waiting();
    }
    return frames > 0;
}

bool Worker::flush() {
    const bool served = egress_.flush();
    // This ends, as each round has lost another port.
    for (Egress::Stranded& stranded = egress_.stranded(); !stranded.frames.empty(); egress_.flush()) {
        pipeline_->reroute(stranded.port, stranded.frames, {view_.get(), live_.get()});
        stranded.frames.clear();
    }
    return served;
}

void Worker::rest() {
    if (mode_ == PollMode::busy) {
        rte_pause();
    } else if (can_block_ && !egress_.blocked() && waiting_.empty()) {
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
        if (!bell_.rung() && wiring_.edition() == edition_ && !stopping_.load(std::memory_order_relaxed)) {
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
    for (const auto [port, inlet] : sources_) {
        if (port->wake_descriptor(inlet->queue) >= 0) {
            port->watch(inlet->queue, waiting);
        }
    }
}

} // namespace meshtree::dataplane
