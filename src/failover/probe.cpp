#include "failover/probe.hpp"

#include <algorithm>
#include <random>

#include <pthread.h>
#include <sys/prctl.h>

#include "lab/interruption.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;

constexpr Duration longest_flight = 50ms;

/// Real-time priority is safe for a thread that sleeps in every tick. Without it the resolution is coarser.
void keep_good_time() {
    pthread_setname_np(pthread_self(), "probe");
    prctl(PR_SET_TIMERSLACK, 1);
    const sched_param above_the_lab{.sched_priority = 3};
    pthread_setschedparam(pthread_self(), SCHED_FIFO, &above_the_lab);
}

std::vector<Track> tracks_for(std::span<const Traffic> kinds) {
    std::vector<Track> tracks;
    for (const Traffic traffic : kinds) {
        tracks.emplace_back(Stream{traffic, 0});
        tracks.emplace_back(Stream{traffic, 1});
    }
    return tracks;
}

} // namespace

Probe::Probe(const std::array<Side, 2>& sides, std::span<const Traffic> kinds, Duration interval)
    : sides_{sides}, interval_{interval}, run_{std::random_device{}()}, tracks_{tracks_for(kinds)},
      thread_{[this](const std::stop_token& stop) { keep_sending(stop); }} {}

void Probe::keep_sending(const std::stop_token& stop) {
    keep_good_time();
    while (!stop.stop_requested()) {
        {
            const std::scoped_lock lock{mutex_};
            for (const std::uint8_t side : {0, 1}) {
                send_from(side);
                receive_at(side);
            }
        }
        const Instant now = steady_clock::now();
        std::this_thread::sleep_until(now - now.time_since_epoch() % interval_ + interval_);
    }
}

void Probe::send_from(std::uint8_t side) {
    for (Track& track : tracks_) {
        if (const Stream stream = track.stream(); stream.from == side) {
            const Mac to = stream.traffic == Traffic::unicast ? sides_[1 - side].mac : broadcast_mac;
            const Label label{track.send(time_now()), run_, stream};
            sides_[side].tap.send({{make_frame(to, sides_[side].mac, ethertype_probe, label)}});
        }
    }
}

void Probe::receive_at(std::uint8_t side) {
    sides_[side].tap.receive([this, side](std::span<const std::uint8_t> frame, Time arrived) {
        const auto label = read_label(frame, run_);
        const auto track = label ? std::ranges::find(tracks_, label->stream, &Track::stream) : tracks_.end();
        if (track != tracks_.end()) {
            label->stream.from == side ? track->come_back(arrived) : track->arrive(label->number, arrived);
        }
    });
}

bool Probe::await_calm(Duration calm, const std::function<bool()>& give_up) const {
    const Time since = time_now();
    for (std::this_thread::sleep_for(calm); !give_up(); std::this_thread::sleep_for(10ms)) {
        const std::scoped_lock lock{mutex_};
        const Time now = time_now();
        if (std::ranges::all_of(tracks_,
                                [&](const Track& track) { return track.steady(since, calm, now); })) {
            return true;
        }
    }
    return false;
}

std::vector<Recording> Probe::take() {
    const std::scoped_lock lock{mutex_};
    std::vector<Recording> recordings;
    const std::array overflows{sides_[0].tap.take_overflows(), sides_[1].tap.take_overflows()};
    for (Track& track : tracks_) {
        recordings.push_back(track.take(longest_flight));
        recordings.back().overflows = overflows.at(1 - track.stream().from);
    }
    return recordings;
}

std::function<bool()> after(Duration patience) {
    return [deadline = steady_clock::now() + patience] {
        lab::Interruption::check();
        return steady_clock::now() > deadline;
    };
}

} // namespace meshtree::failover
