#include "failover/watch.hpp"

#include <stdexcept>

#include "common/duration.hpp"
#include "failover/probe.hpp"
#include "failover/report.hpp"
#include "lab/interruption.hpp"

namespace meshtree::failover {

void keep_watch(const Watch& watch, Results& results) {
    using namespace std::chrono_literals;
    constexpr Duration calm = 200ms; // Breaks that are closer together are one disturbance.

    const auto& [one_name, other_name] = watch.interfaces;
    Tap one{one_name};
    Tap other{other_name};
    Probe probe{{{{one, one.mac()}, {other, other.mac()}}}, watch.kinds, watch.interval};
    if (!probe.await_calm(calm, after(calm + std::min<Duration>(watch.timeout, 10s)))) {
        throw std::runtime_error{fmt::format("frames do not pass steadily between {} and {}; check that one "
                                             "network joins them, or lower --rate",
                                             one_name, other_name)};
    }
    probe.take();
    fmt::print(stderr, "Frames pass between {} and {}. Watching for {}, or until Ctrl-C.\n", one_name,
               other_name, format_duration(watch.duration));

    const Time start = time_now();
    for (bool recovered = true;
         recovered && time_now() < start + watch.duration && !lab::Interruption::came();) {
        const Time deadline = time_now() + calm + watch.timeout;
        const auto give_up = [&] { return time_now() > deadline || lab::Interruption::came(); };
        recovered = probe.await_calm(calm, give_up);
        const std::vector<Recording> recordings = probe.take();
        for (const Traffic traffic : watch.kinds) {
            const Outage outage = measure(recordings, traffic, watch.interval, {});
            if (outage.lost + outage.duplicates + outage.reordered == 0) {
                continue;
            }
            const Duration when = (outage.lost > 0 ? outage.longest.begin : time_now()) - start;
            results.trials.push_back({.series = {"observed", Phase::fault, traffic, "-"},
                                      .target = fmt::format("after {:.3f}s", when / 1.0s),
                                      .hosts = watch.interfaces,
                                      .recovered = recovered,
                                      .converged = recovered,
                                      .outage = outage});
            show_progress(results.trials.back());
        }
    }
}

} // namespace meshtree::failover
