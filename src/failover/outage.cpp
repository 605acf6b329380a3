#include "failover/outage.hpp"

#include <algorithm>
#include <utility>

namespace meshtree::failover {
namespace {

Duration usual_latency(std::span<const Sample> samples) {
    std::vector<Duration> latencies;
    for (const Sample& sample : samples) {
        if (sample.copies > 0) {
            latencies.push_back(sample.arrived - sample.sent);
        }
    }
    if (latencies.empty()) {
        return {};
    }
    const auto middle = latencies.begin() + std::ssize(latencies) / 2;
    std::ranges::nth_element(latencies, middle);
    return *middle;
}

Duration longest_gap(std::span<const Sample> samples, Duration interval) {
    std::vector<std::size_t> arrivals;
    for (std::size_t i = 0; i < samples.size(); ++i) {
        arrivals.insert(arrivals.end(), samples[i].copies > 0 ? 1 : 0, i);
    }
    std::ranges::stable_sort(arrivals, {}, [&](std::size_t i) { return samples[i].arrived; });
    const auto pause_before = [&](std::size_t i) {
        return std::max(samples[i].sent - samples[i - 1].sent - interval, Duration{});
    };
    Duration longest{};
    std::size_t newest = 0;
    for (std::size_t at = 1; at < arrivals.size(); ++at) {
        newest = std::max(newest, arrivals[at - 1]);
        const std::size_t next = arrivals[at];
        Duration gap = samples[next].arrived - samples[arrivals[at - 1]].arrived;
        gap -= next > newest ? pause_before(next) : Duration{};
        gap -= next > newest + 1 ? pause_before(newest + 1) : Duration{};
        longest = std::max(longest, gap);
    }
    return longest;
}

Outage measure_stream(const Recording& recording, Duration interval, Period critical) {
    const std::vector<Sample>& samples = recording.samples;
    const Duration latency = usual_latency(samples);
    Outage outage{.resolution = interval,
                  .latency = latency,
                  .gap = longest_gap(samples, interval),
                  .sent = samples.size(),
                  .duplicates = recording.duplicates,
                  .reordered = recording.reordered,
                  .most_copies = recording.most_copies,
                  .overflows = recording.overflows};
    Duration blind = interval;
    Time begin{};
    Time last_end{};
    const auto close_break = [&](Time end) {
        const Period period{std::max(begin, last_end), std::max(end, last_end)};
        outage.length += period.length();
        outage.longest = period.length() > outage.longest.length() ? period : outage.longest;
        last_end = period.end;
    };

    bool broken = false;
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const Sample& sample = samples[i];
        const Duration pause = i > 0 ? sample.sent - samples[i - 1].sent : interval;
        const bool lost = sample.copies == 0;
        const Duration delay =
            lost ? Duration{} : std::max(sample.arrived - sample.sent - latency, Duration{});
        outage.lost += lost ? 1 : 0;
        outage.delay = std::max(outage.delay, delay);
        outage.stall = std::max(outage.stall, pause);
        if (sample.sent >= critical.begin && sample.sent - pause <= critical.end) {
            blind = std::max(blind, pause);
        }
        if (std::exchange(broken, lost) == lost) {
            continue;
        }
        outage.resolution = std::max(outage.resolution, pause);
        if (lost) {
            begin = sample.sent;
        } else {
            close_break(sample.sent - std::max(pause - interval, Duration{}) + delay);
        }
    }
    if (broken) {
        close_break(samples.back().sent + interval);
    }
    outage.resolution = outage.lost > 0 ? outage.resolution : blind;
    return outage;
}

} // namespace

std::uint64_t Track::send(Time now) {
    samples_.push_back({now});
    return first_ + samples_.size() - 1;
}

void Track::arrive(std::uint64_t number, Time now) {
    if (number < first_) {
        ++recording_.reordered;
        return;
    }
    if (number - first_ >= samples_.size()) {
        return; // It was damaged on the way.
    }
    Sample& sample = samples_[number - first_];
    recording_.most_copies = std::max(recording_.most_copies, ++sample.copies);
    if (sample.copies > 1) {
        return come_back(now);
    }
    sample.arrived = now;
    if (number < expected_) {
        ++recording_.reordered;
        return;
    }
    if (number > expected_) {
        disturbed_ = std::max(disturbed_, sample.sent);
    }
    expected_ = number + 1;
    latest_ = sample.sent;
}

void Track::come_back(Time now) {
    ++recording_.duplicates;
    disturbed_ = now;
}

bool Track::steady(Time since, Duration calm, Time now) const {
    return latest_ - std::max(since, disturbed_) >= calm && now - latest_ < calm;
}

Recording Track::take(Duration flight) {
    samples_.erase(samples_.begin(), samples_.begin() + static_cast<std::ptrdiff_t>(taken_ - first_));
    first_ = taken_;
    const bool stopped = !samples_.empty() && samples_.back().sent - latest_ > flight;
    taken_ = stopped ? first_ + samples_.size() : std::max(expected_, first_);
    recording_.samples.assign(samples_.begin(),
                              samples_.begin() + static_cast<std::ptrdiff_t>(taken_ - first_));
    return std::exchange(recording_, {stream()});
}

void Outage::add_frames(const Outage& other) {
    stall = std::max(stall, other.stall);
    delay = std::max(delay, other.delay);
    gap = std::max(gap, other.gap);
    sent += other.sent;
    lost += other.lost;
    duplicates += other.duplicates;
    reordered += other.reordered;
    most_copies = std::max(most_copies, other.most_copies);
    overflows += other.overflows;
}

Outage measure(std::span<const Recording> recordings, Traffic traffic, Duration interval, Period critical) {
    Outage both;
    for (const Recording& recording : recordings) {
        if (recording.stream.traffic != traffic) {
            continue;
        }
        const Outage one = measure_stream(recording, interval, critical);
        if (one.length >= both.length) {
            both.length = one.length;
            both.longest = one.longest;
            both.resolution = one.resolution;
            both.latency = one.latency;
        }
        both.add_frames(one);
    }
    return both;
}

} // namespace meshtree::failover
