#include "bench/tester/tester.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include <rte_mbuf.h>

#include "lab/interruption.hpp"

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
constexpr double on_time_share = 0.99;
/// Half of a usual receive ring. A link with flow control, as memif is, drops at the sender when that is
/// full, where the tester cannot count it.
constexpr double frames_in_a_stall = 512;

} // namespace

Outcome Tester::run(const Offer& offer) {
    ++trial_;
    streams_ = {};
    Outcome outcome;
    // Touched now, so that no page fault falls within the trial.
    outcome.latencies.resize(2 * std::min(offer.frames, latency_samples_each_way));
    outcome.latencies.clear();
    const std::uint64_t drops_before = receive_drops();

    const auto hertz = static_cast<double>(rte_get_tsc_hz());
    const double per_tick = offer.rate / hertz;
    const double most_per_tick = std::clamp(offer.line_rate, offer.rate, offer.rate * catching_up) / hertz;
    const auto planned = static_cast<Ticks>(static_cast<double>(offer.frames) / per_tick);
    probe_gap_ = planned / latency_samples_each_way;
    const Ticks look_gap = to_ticks(100ms);
    const Ticks wait = to_ticks(offer.wait);
    const Ticks start = ticks_now();
    const Ticks too_late = start + planned + std::max(planned / 100, to_ticks(least_lateness));
    Ticks sending_ended = start;
    Ticks longest_pause = 0;
    bool sending = true;
    double due = 1;

    for (Ticks last = start, next_look = start, now = start; sending || last < sending_ended + wait;
         last = std::exchange(now, ticks_now())) {
        if (sending) {
            longest_pause = std::max(longest_pause, now - last);
            const double step = std::min(static_cast<double>(now - last) * most_per_tick, double{burst});
            due = std::min(due + step, static_cast<double>(now - start) * per_tick + 1);
            send(0, offer, std::min(static_cast<std::uint64_t>(due), offer.frames));
            send(1, offer, std::min(static_cast<std::uint64_t>(due), offer.frames));
            sending_ended = now;
            sending = now < too_late && streams_[0].sent + streams_[1].sent < 2 * offer.frames;
        }
        receive(0, offer, outcome.latencies);
        receive(1, offer, outcome.latencies);
        if (now >= next_look) {
            next_look = now + look_gap;
            lab::Interruption::check();
        }
    }

    for (const Stream& stream : streams_) {
        outcome.sent += stream.sent;
        outcome.received += stream.arrived.received();
        outcome.lost += stream.sent - std::min(stream.sent, stream.arrived.distinct());
        outcome.duplicates += stream.arrived.duplicates();
        outcome.reordered += stream.arrived.reordered();
    }
    outcome.tester_drops = receive_drops() - drops_before;
    outcome.tester_stalled = static_cast<double>(longest_pause) * per_tick > frames_in_a_stall;
    // The last frame has its share of the time too.
    const double seconds = static_cast<double>(sending_ended - start) / hertz + 1 / offer.rate;
    outcome.rate = std::min(static_cast<double>(outcome.sent) / seconds, 2 * offer.rate);
    outcome.on_time = outcome.rate >= on_time_share * 2 * offer.rate;
    return outcome;
}

void Tester::rest(Duration time) {
    for (const Instant end = std::chrono::steady_clock::now() + time;
         std::chrono::steady_clock::now() < end;) {
        for (dataplane::Port* port : ports_) {
            std::array<rte_mbuf*, 2 * burst> room;
            rte_pktmbuf_free_bulk(room.data(), port->receive(0, room));
        }
        lab::Interruption::check();
        std::this_thread::sleep_for(1ms);
    }
}

void Tester::send(unsigned side, const Offer& offer, std::uint64_t due) {
    Stream& stream = streams_[side];
    std::array<rte_mbuf*, burst> room;
    const auto frames = std::span{room}.first(std::min<std::uint64_t>(due - stream.sent, burst));
    if (frames.empty() || rte_pktmbuf_alloc_bulk(pool_.get(), frames.data(), frames.size()) != 0) {
        return;
    }
    for (std::size_t i = 1; i < frames.size(); ++i) {
        write_test_frame(frames[i], offer.size, sides_[side], (stream.sent + i) % hosts_,
                         {trial_, stream.sent + i});
    }
    stream.ring_full &= stream.sent > stream.arrived.next() + burst;
    const Ticks now = ticks_now();
    const bool timed = !stream.ring_full && now >= stream.next_probe;
    stream.next_probe = timed ? now + probe_gap_ : stream.next_probe;
    write_test_frame(frames[0], offer.size, sides_[side], stream.sent % hosts_,
                     {trial_, stream.sent, timed ? now : 0});

    const std::uint16_t taken = ports_[side]->transmit(0, frames);
    rte_pktmbuf_free_bulk(frames.data() + taken, frames.size() - taken);
    stream.sent += taken;
    stream.ring_full |= taken < frames.size();
}

void Tester::receive(unsigned side, const Offer& offer, std::vector<Duration>& latencies) {
    std::array<rte_mbuf*, 2 * burst> room;
    const auto frames = std::span{room}.first(ports_[side]->receive(0, room));
    if (frames.empty()) {
        return;
    }
    Stream& stream = streams_[1 - side];
    const Ticks now = ticks_now();
    const double nanoseconds_per_tick = 1e9 / static_cast<double>(rte_get_tsc_hz());
    for (const rte_mbuf* frame : frames) {
        const std::optional<Stamp> stamp = read_test_frame(frame, offer.size, sides_[side]);
        if (!stamp || stamp->trial != trial_ || stamp->sequence >= stream.sent) {
            continue;
        }
        stream.arrived.add(stamp->sequence);
        // Those that were in the ring when it filled have waited there too.
        if (stamp->sent_at != 0 && !stream.ring_full && latencies.size() < latencies.capacity()) {
            latencies.emplace_back(
                static_cast<Duration::rep>(static_cast<double>(now - stamp->sent_at) * nanoseconds_per_tick));
        }
    }
    rte_pktmbuf_free_bulk(frames.data(), frames.size());
}

/// Not the frames with errors, which are the link's or the switch's.
std::uint64_t Tester::receive_drops() const {
    std::uint64_t total = 0;
    for (dataplane::Port* port : ports_) {
        auto drops = port->drops();
        for (const char* reason : {"rx_queue_full", "rx_ring_full", "no_buffer", "rx_no_buffer"}) {
            total += drops[reason];
        }
    }
    return total;
}

} // namespace meshtree::bench
