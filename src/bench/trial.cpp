#include "bench/trial.hpp"

#include <algorithm>
#include <functional>
#include <thread>

#include <nlohmann/json.hpp>

#include "bench/neighbour.hpp"
#include "bench/subject.hpp"
#include "common/duration.hpp"
#include "common/management.hpp"
#include "lab/interruption.hpp"

namespace meshtree::bench {
namespace {

using namespace std::chrono_literals;

constexpr Duration warm_up = 50ms;
constexpr Duration flap_interval = 20ms;
constexpr std::uint32_t silence = 0;

Instant clock_now() {
    return std::chrono::steady_clock::now();
}

double seconds(Duration duration) {
    return std::chrono::duration<double>{duration}.count();
}

struct Counts {
    explicit Counts(const Board& board) {
        for (std::size_t port = 0; port < traffic_ports; ++port) {
            for (std::size_t queue = 0; queue < max_queues; ++queue) {
                const std::uint64_t sent = board.ports[port].in[queue].frames;
                in += sent;
                furthest_in[port] = std::max(furthest_in[port], sent);
                out += board.ports[port].out[queue].frames;
                strays += board.ports[port].out[queue].strays;
            }
        }
    }

    Instant time = clock_now();
    std::uint64_t in = 0;
    std::uint64_t out = 0;
    std::uint64_t strays = 0;
    std::array<std::uint64_t, traffic_ports> furthest_in{}; ///< Of any one queue, as each has its own turn.
};

class Trial {
public:
    Trial(const Program& program, const Workload& workload, const Setting& setting)
        : program_{program}, workload_{workload}, setting_{setting}, subject_{program, workload, setting} {}

    std::optional<Sample> run() {
        if (!wait_until([&] {
                return std::ranges::all_of(board_.ports, [](auto& port) { return port.polled.load(); });
            })) {
            throw std::runtime_error{
                fmt::format("{} did not poll net_null0 to net_null3 within {}; raise --patience",
                            program_.name(), format_duration(setting_.patience))};
        }
        if (program_.kind != Program::Kind::testpmd && !learn()) {
            return std::nullopt;
        }
        measure();
        return sample_;
    }

private:
    bool ours() const { return program_.kind == Program::Kind::meshtreed; }

    bool learn() {
        for (const PortId port : ours() ? workload_.mesh_ports() : PortSet{}) {
            neighbours_.emplace_back(board_, port, workload_.learning(), setting_.protocol, hello_interval);
        }
        const auto settled = [&] {
            return std::ranges::all_of(neighbours_, &Neighbour::settled) &&
                   (!ours() || (exists(subject_.socket()) &&
                                ask_daemon(subject_.socket(), "bridge").at("settled") == true));
        };
        if (!wait_until(settled)) {
            return false;
        }

        // All is learned when each host has been sent to, and every frame since has gone to one port only.
        const Counts first{board_};
        Counts last_flood = first;
        send(workload_.learning());
        const bool learned = wait_until([&] {
            const Counts now{board_};
            if (now.strays != last_flood.strays || now.out == first.out) {
                last_flood = now;
            }
            return std::ranges::equal(now.furthest_in, last_flood.furthest_in, [&](auto sent, auto before) {
                return sent - before > workload_.hosts / traffic_ports + 1024;
            });
        });
        if (workload_.mesh_ports().empty()) {
            sample_.learning_time = last_flood.time - first.time;
        }
        return learned && wait_until(settled);
    }

    void measure() {
        const Counts before = fall_silent();
        const bool churn = workload_.traffic == Traffic::churn && ours();
        flapping_ = churn;
        send(workload_.measuring());
        wait_for(churn ? churn_ageing_time * 4 / 3 : warm_up);

        const nlohmann::json control_before = control_counters();
        const Counts start{board_};
        wait_for(setting_.time);
        const Counts end{board_};
        const nlohmann::json control_after = control_counters();
        sample_.resident_bytes = subject_.resident_bytes();
        const Counts after = fall_silent();

        const double elapsed = seconds(end.time - start.time);
        const bool switches = program_.kind != Program::Kind::testpmd;
        const auto delivered = [&](const Counts& from, const Counts& to) {
            return switches ? (to.out - from.out - std::min(to.out - from.out, to.strays - from.strays)) /
                                  workload_.copies()
                            : to.out - from.out;
        };
        sample_.mpps = static_cast<double>(delivered(start, end)) / elapsed / 1e6;
        sample_.strays = switches ? after.strays - before.strays : 0;
        sample_.lost = after.in - before.in - std::min(after.in - before.in, delivered(before, after));
        const auto per_second = [&](const char* name) {
            return (control_after.value(name, 0.0) - control_before.value(name, 0.0)) / elapsed;
        };
        sample_.host_changes_per_second = per_second("host_changes");
        sample_.views_per_second = per_second("views_published");
    }

    nlohmann::json control_counters() const {
        return ours() ? ask_daemon(subject_.socket(), "counters").at("control") : nlohmann::json::object();
    }

    void send(const Pattern& pattern) {
        board_.patterns.at(++patterns_used_) = pattern;
        board_.current = patterns_used_;
    }

    /// The counts once nothing is on its way, which each port shows by being polled twice more.
    Counts fall_silent() {
        board_.current = silence;
        for (int poll = 0; poll < 2; ++poll) {
            for (PortBoard& port : board_.ports) {
                port.polled = false;
                wait_until([&] { return port.polled.load(); });
            }
        }
        for (Counts counts{board_};;) {
            wait_for(10ms);
            if (const Counts later{board_}; std::exchange(counts, later).out == later.out) {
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
        subject_.check_alive();
        Instant wake = clock_now() + at_most;
        for (Neighbour& neighbour : neighbours_) {
            wake = std::min(wake, neighbour.step(clock_now()));
        }
        board_.spare_link_down = flapping_ && clock_now().time_since_epoch() / flap_interval % 2 == 0;
        std::this_thread::sleep_until(wake);
    }

    const Program& program_;
    const Workload& workload_;
    const Setting& setting_;
    Subject subject_;
    Board& board_ = subject_.board();
    std::vector<Neighbour> neighbours_;
    std::uint32_t patterns_used_ = 0;
    bool flapping_ = false;
    Sample sample_;
};

} // namespace

std::optional<Sample> run_trial(const Program& program, const Workload& workload, const Setting& setting) {
    return Trial{program, workload, setting}.run();
}

} // namespace meshtree::bench
