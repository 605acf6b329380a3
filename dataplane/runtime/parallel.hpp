// The kernel waits for an RCU grace period, of 10 ms or so, as it gives a packet socket a ring or closes one.
// Done one after another, those waits would be most of a restart.
#pragma once

#include <future>
#include <system_error>
#include <vector>

namespace meshtree::dataplane {

/// Calls `job(0)` to `job(count - 1)`, each on a thread of its own if one can be had. Once all have ended, it
/// throws what the first to fail threw.
template <typename Job>
void in_parallel(std::size_t count, const Job& job) {
    std::vector<std::future<void>> jobs;
    for (std::size_t number = 0; number < count; ++number) {
        try {
            jobs.push_back(std::async(count > 1 ? std::launch::async : std::launch::deferred, job, number));
        } catch (const std::system_error&) {
            jobs.push_back(std::async(std::launch::deferred, job, number));
        }
    }
    for (std::future<void>& each : jobs) {
        each.get();
    }
}

} // namespace meshtree::dataplane
