#include "bench/tester/tester.hpp"

#include <algorithm>
#include <utility>

#include <rte_mbuf.h>

#include "bench/tester/test_frame.hpp"
#include "lab/interruption.hpp"
#include "runtime/ticks.hpp"

namespace meshtree::bench {
namespace {

using namespace std::chrono_literals;
using dataplane::Ticks;
using dataplane::ticks_now;
using dataplane::to_ticks;

constexpr std::size_t burst = 32;
constexpr std::uint64_t latency_samples_each_way = 500'000;
/// After a pause of its own, the tester makes up for lost time no faster than this times the rate.
constexpr double catching_up = 1.05;
constexpr Duration least_lateness = 2ms;

} // namespace

void Tester::Counters::add(std::uint64_t sequence) {
    const std::uint64_t mixed = (sequence + 1) * 0x9e37'79b9'7f4a'7c15;
    checksum += (mixed ^ mixed >> 32) * mixed;
    ++frames;
}

Outcome Tester::run(const Offer& offer) {
    ++trial_;
    sent_ = arrived_ = {};
    Outcome outcome;
    // Touched now, so that no page fault falls within the trial.
    outcome.latencies.resize(2 * std::min(offer.frames, latency_samples_each_way));
    outcome.latencies.clear();

    const double per_tick = offer.rate / static_cast<double>(rte_get_tsc_hz());
    const auto planned = static_cast<Ticks>(static_cast<double>(offer.frames) / per_tick);
    const Ticks start = ticks_now();
    const Ticks too_late = start + planned + std::max(planned / 100, to_ticks(least_lateness));
    const Ticks give_up = too_late + to_ticks(offer.wait);
    const Ticks look_gap = to_ticks(100ms);
    double due = 1;

    for (Ticks last = start, next_look = start, now = start; now < give_up;
         last = std::exchange(now, ticks_now())) {
        outcome.on_time = sent_[0].frames == offer.frames && sent_[1].frames == offer.frames;
        if ((outcome.on_time || now >= too_late) && sent_ == arrived_) {
            break;
        }
        const double step = std::min(static_cast<double>(now - last) * per_tick * catching_up, double{burst});
        due = std::min(due + step, static_cast<double>(now - start) * per_tick + 1);
        for (const unsigned side : {0, 1}) {
            if (now < too_late) {
                send(side, offer, std::min(static_cast<std::uint64_t>(due), offer.frames));
            }
            receive(side, offer, outcome.latencies);
        }
        if (now >= next_look) {
            next_look = now + look_gap;
            lab::Interruption::check();
        }
    }
    outcome.sent = sent_[0].frames + sent_[1].frames;
    outcome.received = arrived_[0].frames + arrived_[1].frames;
    outcome.intact = sent_ == arrived_;
    return outcome;
}

void Tester::send(unsigned side, const Offer& offer, std::uint64_t due) {
    Counters& sent = sent_[side];
    std::array<rte_mbuf*, burst> room;
    const auto frames = std::span{room}.first(std::min<std::uint64_t>(due - sent.frames, burst));
    if (frames.empty() || rte_pktmbuf_alloc_bulk(pool_.get(), frames.data(), frames.size()) != 0) {
        return;
    }
    const Ticks now = ticks_now();
    for (std::uint64_t sequence = sent.frames; rte_mbuf * frame : frames) {
        write_test_frame(frame, offer.size, side, sequence % hosts_, {trial_, sequence, now});
        ++sequence;
    }
    const std::uint16_t taken = ports_[side]->transmit(0, frames);
    rte_pktmbuf_free_bulk(frames.data() + taken, frames.size() - taken);
    for (std::uint16_t i = 0; i < taken; ++i) {
        sent.add(sent.frames);
    }
}

void Tester::receive(unsigned side, const Offer& offer, std::vector<Duration>& latencies) {
    std::array<rte_mbuf*, 2 * burst> room;
    const auto frames = std::span{room}.first(ports_[side]->receive(0, room));
    if (frames.empty()) {
        return;
    }
    const Ticks now = ticks_now();
    const double nanoseconds_per_tick = 1e9 / static_cast<double>(rte_get_tsc_hz());
    const std::uint64_t spacing =
        (offer.frames / latency_samples_each_way + 1) | 1; // Odd, to vary the place in a burst.
    for (const rte_mbuf* frame : frames) {
        if (const auto stamp = read_test_frame(frame, offer.size, side); stamp && stamp->trial == trial_) {
            arrived_[1 - side].add(stamp->sequence);
            if (stamp->sequence % spacing == 0 && latencies.size() < latencies.capacity()) {
                latencies.emplace_back(static_cast<Duration::rep>(static_cast<double>(now - stamp->sent_at) *
                                                                  nanoseconds_per_tick));
            }
        }
    }
    rte_pktmbuf_free_bulk(frames.data(), frames.size());
}

} // namespace meshtree::bench
