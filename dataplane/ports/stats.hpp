// What one worker counts. It alone writes these, with plain stores, and the control core adds them up.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

#include "api/counters.hpp"
#include "api/drop_reason.hpp"
#include "runtime/pages.hpp"

namespace meshtree::dataplane {

class Counter {
public:
    void operator+=(std::uint64_t more) { value_.store(get() + more, std::memory_order_relaxed); }
    void clear() { value_.store(0, std::memory_order_relaxed); }
    std::uint64_t get() const { return value_.load(std::memory_order_relaxed); }

private:
    std::atomic<std::uint64_t> value_{0};
};

struct alignas(cache_line) PortStats {
    Counter rx_frames, rx_bytes, tx_frames, tx_bytes, flooded, host_reports, host_reports_lost;
    Counter held_frames, hold_overflows;
    std::array<Counter, drop_reasons.size()> drops;

    Counter& operator[](DropReason reason) { return drops[static_cast<std::size_t>(reason)]; }

    void clear() {
        for (Counter* counter : {&rx_frames, &rx_bytes, &tx_frames, &tx_bytes, &flooded, &host_reports,
                                 &host_reports_lost, &held_frames, &hold_overflows}) {
            counter->clear();
        }
        for (Counter& counter : drops) {
            counter.clear();
        }
    }

    void add_to(PortCounters& sum) const {
        sum.rx_frames += rx_frames.get();
        sum.rx_bytes += rx_bytes.get();
        sum.tx_frames += tx_frames.get();
        sum.tx_bytes += tx_bytes.get();
        sum.flooded += flooded.get();
        sum.host_reports += host_reports.get();
        sum.host_reports_lost += host_reports_lost.get();
        sum.held_frames += held_frames.get();
        sum.hold_overflows += hold_overflows.get();
        for (const auto& [reason, name] : drop_reasons) {
            sum.drops[std::string{name}] += drops[static_cast<std::size_t>(reason)].get();
        }
    }
};

using Stats = std::array<PortStats, max_ports>;

} // namespace meshtree::dataplane
