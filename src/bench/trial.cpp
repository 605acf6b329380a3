#include "bench/trial.hpp"

#include <algorithm>
#include <functional>
#include <thread>

#include <nlohmann/json.hpp>
#include <sched.h>

#include "bench/counts.hpp"
#include "bench/dut.hpp"
#include "bench/neighbour.hpp"
#include "common/duration.hpp"
#include "common/management.hpp"
#include "lab/interruption.hpp"
#include "protocols/module.hpp"

namespace meshtree::bench {
namespace {

using namespace std::chrono_literals;

constexpr Duration warm_up = 50ms;
constexpr Duration turn = 20ms;
constexpr Duration settling_in = 2ms; ///< At the start of a turn, caches are cold.
constexpr double counted_share = 1.0 * turn / (turn + settling_in);
constexpr std::uint32_t silence = 0;

Instant clock_now() {
    return std::chrono::steady_clock::now();
}

double per_second(std::uint64_t count, Duration time) {
    return static_cast<double>(count) / std::chrono::duration<double>{time}.count();
}

/// Keeps this thread off the workers' cores while it lives. Programs are started first, or they would inherit
/// it.
class Pinned {
public:
    explicit Pinned(unsigned cpu) {
        sched_getaffinity(0, sizeof before_, &before_);
        cpu_set_t only{};
        CPU_SET(cpu, &only);
        sched_setaffinity(0, sizeof only, &only);
    }
    ~Pinned() { sched_setaffinity(0, sizeof before_, &before_); }

private:
    cpu_set_t before_{};
};

class Trial {
public:
    Trial(const Program& program, const Workload& workload, const Setting& setting)
        : program_{program}, workload_{workload}, setting_{setting}, dut_{program, workload, setting} {}

    std::optional<Sample> run() {
        if (setting_.testpmd) {
            ceiling_.emplace(*setting_.testpmd, workload_, setting_);
        }
        const Pinned pinned{setting_.control_cpu};
        if (ceiling_) {
            wait_for_start(*ceiling_);
            ceiling_->pause(true);
            ceiling_->shared().current = ceiling_->add_pattern(workload_.measuring());
        }
        wait_for_start(dut_);
        if (!learn()) {
            return std::nullopt;
        }
        measure();
        return sample_;
    }

private:
    void wait_for_start(const Dut& dut) {
        const auto polled = [](const SharedPort& port) { return port.polled != 0; };
        if (!wait_until([&] { return std::ranges::all_of(dut.shared().ports_in_use(), polled); })) {
            throw std::runtime_error{
                fmt::format("{} did not poll net_null0 to net_null{} within {}; raise --timeout", dut.name(),
                            workload_.ports - 1, format_duration(setting_.patience))};
        }
    }

    bool ours() const { return program_.kind == Program::Kind::meshtreed; }

    bool learn() {
        for (const PortId port : ours() ? workload_.mesh_ports() : PortSet{}) {
            if (index(port) % workload_.links_per_neighbour() == 0) {
                neighbours_.emplace_back(shared_, port, workload_, setting_.protocol, hello_interval);
            }
        }
        const auto settled = [&] {
            return std::ranges::all_of(neighbours_, &Neighbour::settled) &&
                   (!ours() ||
                    (exists(dut_.socket()) && ask_daemon(dut_.socket(), "bridge").at("settled") == true));
        };
        if (!wait_until(settled)) {
            return false;
        }

        const bool by_broadcasts = ours() && protocols::find(setting_.protocol).traits.paths_on_demand;
        return (by_broadcasts ? teach_by_broadcasts() : teach_by_floods()) && wait_until(settled);
    }

    bool every_host_spoke(const Counts& since, const Counts& now) const {
        return std::ranges::equal(
            std::span{now.furthest_in}.first(workload_.ports),
            std::span{since.furthest_in}.first(workload_.ports),
            [&](auto sent, auto before) { return sent - before > workload_.hosts / workload_.ports + 1024; });
    }

    /// All is learned when each host has been sent to, and every frame since has gone to one port only.
    bool teach_by_floods() {
        const Counts first{shared_};
        Counts last_flood = first;
        shared_.current = dut_.add_pattern(workload_.learning());
        const bool learned = wait_until([&] {
            const Counts now{shared_};
            if (now.strays != last_flood.strays || now.out == first.out) {
                last_flood = now;
            }
            return every_host_spoke(last_flood, now);
        });
        if (workload_.mesh_ports().empty()) {
            sample_.learning_time = last_flood.time - first.time;
        }
        return learned;
    }

    /// Each host broadcasts, and is answered. All is learned when each can be sent to with no frame missing.
    bool teach_by_broadcasts() {
        Pattern pattern = workload_.learning();
        const std::uint32_t unicast = dut_.add_pattern(pattern);
        pattern.broadcast = true;
        const std::uint32_t broadcast = dut_.add_pattern(pattern);
        const auto lap = [&](std::uint32_t number) {
            const Counts start{shared_};
            shared_.current = number;
            wait_until([&] { return every_host_spoke(start, Counts{shared_}); });
        };
        return wait_until([&] {
            lap(broadcast);
            lap(unicast);
            const Counts before = fall_silent();
            lap(unicast);
            const Counts after = fall_silent();
            return after.strays == before.strays && after.out - before.out == after.in - before.in;
        });
    }

    struct Outputs {
        Output program;
        Output calm;
        Output ceiling;
    };

    void measure() {
        const Counts before = fall_silent();
        const bool churn = workload_.traffic == Traffic::churn;
        if (churn) {
            Pattern calm = workload_.measuring();
            calm.newcomers_per_second = 0;
            calm_ = dut_.add_pattern(calm);
        }
        shared_.current = dut_.add_pattern(workload_.measuring());
        // Cold frames come from buffers that each program must first make and fill, which can take many
        // turns.
        wait_until([&] {
            Outputs first;
            take_turns(first);
            return workload_.headers != Headers::cold ||
                   (first.program.frames > 0 && (!ceiling_ || first.ceiling.frames > 0));
        });
        // With churn, until hosts leave as fast as they come.
        for (const Instant end = clock_now() + (churn ? churn_ageing_time * 4 / 3 : warm_up);
             clock_now() < end;) {
            Outputs ignored;
            take_turns(ignored);
        }

        const auto control_before = control_counters();
        Outputs outputs;
        while (outputs.program.time < setting_.time) {
            take_turns(outputs);
        }
        record(outputs);
        if (ours()) {
            const auto control_after = control_counters();
            const auto rate = [&](const std::string& name) {
                return per_second(control_after.at(name) - control_before.at(name), outputs.program.time) *
                       counted_share;
            };
            sample_.host_changes_per_second = rate("host_changes");
            sample_.views_per_second = rate("views_published");
        }

        const Counts after = fall_silent();
        Output all;
        all.add(before, after);
        const std::uint64_t offered = after.in - before.in;
        sample_.strays = all.strays;
        sample_.lost = offered - std::min(offered, all.at_right_ports() / workload_.copies());
    }

    void record(const Outputs& outputs) {
        const auto mpps = [](std::uint64_t frames, Duration time) { return per_second(frames, time) / 1e6; };
        sample_.mpps = mpps(outputs.program.at_right_ports() / workload_.copies(), outputs.program.time);
        if (calm_) {
            sample_.calm_mpps = mpps(outputs.calm.at_right_ports(), outputs.calm.time);
        }
        if (ceiling_) {
            sample_.testpmd_mpps = mpps(outputs.ceiling.frames, outputs.ceiling.time);
        }
        sample_.resident_bytes = dut_.resident_bytes();
    }

    void take_turns(Outputs& outputs) {
        shared_.spare_link_down = calm_ && !shared_.spare_link_down;
        count_a_turn(shared_, outputs.program);
        if (calm_) {
            const std::uint32_t churning = shared_.current.exchange(*calm_);
            count_a_turn(shared_, outputs.calm);
            shared_.current = churning;
        }
        if (ceiling_) {
            dut_.pause(true);
            ceiling_->pause(false);
            count_a_turn(ceiling_->shared(), outputs.ceiling);
            ceiling_->pause(true);
            dut_.pause(false);
        }
    }

    void count_a_turn(const SharedMemory& shared, Output& output) {
        wait_for(settling_in);
        const Counts start{shared};
        wait_for(turn);
        output.add(start, Counts{shared});
    }

    std::map<std::string, std::uint64_t> control_counters() const {
        return ours() ? ask_daemon(dut_.socket(), "counters").at("control") : nlohmann::json::object();
    }

    /// The counts once nothing is on its way, which each queue shows by being polled twice more. One worker
    /// may be stalled with a burst in hand while another polls the same port.
    Counts fall_silent() {
        shared_.current = silence;
        for (int poll = 0; poll < 2; ++poll) {
            for (SharedPort& port : shared_.ports_in_use()) {
                std::uint64_t used = 0;
                for (std::size_t queue = 0; queue < max_queues; ++queue) {
                    used |= std::uint64_t{port.in[queue].frames > 0} << queue;
                }
                port.polled = 0;
                wait_until([&] { return port.polled != 0 && (port.polled & used) == used; });
            }
        }
        for (Counts counts{shared_};;) {
            wait_for(10ms);
            if (const Counts later{shared_}; std::exchange(counts, later).out == later.out) {
                return later;
            }
        }
    }

    void wait_for(Duration time) {
        for (const Instant end = clock_now() + time; clock_now() < end;) {
            pass_time(std::min<Duration>(end - clock_now(), 10ms));
        }
    }

    bool wait_until(const std::function<bool()>& condition) {
        for (const Instant end = clock_now() + setting_.patience; !condition();) {
            if (clock_now() > end) {
                return false;
            }
            pass_time(500us);
        }
        return true;
    }

    void pass_time(Duration at_most) {
        lab::Interruption::check();
        dut_.check_alive();
        if (ceiling_) {
            ceiling_->check_alive();
        }
        Instant wake = clock_now() + at_most;
        for (Neighbour& neighbour : neighbours_) {
            wake = std::min(wake, neighbour.step(clock_now()));
        }

        std::this_thread::sleep_until(wake);
    }

    const Program& program_;
    const Workload& workload_;
    const Setting& setting_;
    Dut dut_;
    SharedMemory& shared_ = dut_.shared();
    std::vector<Neighbour> neighbours_;
    std::optional<Dut> ceiling_;
    std::optional<std::uint32_t> calm_; ///< The pattern for the turns without churn.
    Sample sample_;
};

} // namespace

std::optional<Sample> run_trial(const Program& program, const Workload& workload, const Setting& setting) {
    return Trial{program, workload, setting}.run();
}

} // namespace meshtree::bench
