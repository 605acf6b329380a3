#include "failover/testbed.hpp"

#include <algorithm>
#include <random>

#include "failover/load.hpp"
#include "lab/interruption.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;

constexpr Duration calm_before = 30ms;
constexpr Duration calm_after = 100ms;
/// The meshed protocols hold back a link that is lost more often than this in a row.
constexpr int undamped_losses = 2;

/// RSTP is slow to spread a change while it is still spreading the last, which takes it three seconds. Ours
/// has not settled until then, but Open vSwitch does not say.
void let_rstp_rest(const lab::Lab& lab) {
    if (lab::kind_of(lab.layout().plan.protocol).make == lab::Make::open_vswitch) {
        let_pass(4s);
    }
}

/// So that faults fall anywhere between two Hellos.
void wait_at_random() {
    std::random_device source;
    std::this_thread::sleep_for(Duration{std::uniform_int_distribution{0, 10'000'000}(source)});
}

} // namespace

Testbed::Testbed(lab::Plan plan, const TrialSettings& settings)
    : settings_{settings}, lab_{std::move(plan)}, losses_(lab_.layout().wiring.links.size()) {
    lab_.wait(std::max<Duration>(settings_.timeout, 60s), lab::Interruption::check);
    let_rstp_rest(lab_);
}

std::vector<Traffic> Testbed::aim(Target target, std::span<const Traffic> kinds,
                                  std::span<const Pair> pairs) {
    if (settings_.learned_hosts > 0 && runs_meshtreed()) {
        teach_hosts(lab_, settings_.learned_hosts);
    }
    const lab::Layout& layout = lab_.layout();
    const auto side = [&](std::size_t node) {
        lab_.enter(layout.switch_count() + node);
        // New addresses make a new flow, which may take another of several equal paths.
        return Probe::Side{taps_.try_emplace(node, lab::Host::interface).first->second,
                           Mac{0x0a'00'00'00'00'00 + (probes_ << 16) + node}};
    };
    for (const Pair& pair : pairs) {
        probe_.reset();
        ++probes_;
        probe_.emplace(std::array{side(pair[0]), side(pair[1])}, kinds, settings_.interval);
        if (!probe_->await_calm(calm_before, after(std::max<Duration>(settings_.timeout, 10s)))) {
            throw std::runtime_error{fmt::format("{} loses frames between {} and {} before any fault; lower "
                                                 "--rate, or use a machine that is idle",
                                                 layout.plan.protocol, layout.hosts[pair[0]].name,
                                                 layout.hosts[pair[1]].name)};
        }
        path_.emplace(lab_, pair, probe_->run(), std::max<Duration>(15ms, 10 * settings_.interval));
        std::vector<Traffic> crossing;
        std::ranges::copy_if(kinds, std::back_inserter(crossing),
                             [&](Traffic traffic) { return path_->crosses(target, traffic); });
        if (!crossing.empty()) {
            pair_ = pair;
            return crossing;
        }
    }
    probe_.reset();
    return {};
}

void Testbed::strike(Fault fault, Target target, std::span<const Traffic> kinds, std::vector<Trial>& trials) {
    const lab::Layout& layout = lab_.layout();
    const auto run_phase = [&](Phase phase, const std::function<void()>& action) {
        Period acted;
        Trial trial = observe(action, acted);
        const std::vector<Recording> recordings = probe_->take();
        const Period critical{acted.begin, phase == Phase::fault ? acted.end + 1ms : time_now()};
        const std::vector<Event> events =
            runs_meshtreed() ? gather_events(lab_, acted.begin) : std::vector<Event>{};
        if (runs_meshtreed()) {
            trial.neighbours_lost = std::ranges::count(events, "neighbour_lost", &Event::name);
            trial.suspicions = std::ranges::count(events, "neighbour_suspect", &Event::name);
            trial.views = std::ranges::count(events, "view_published", &Event::name);
        }
        trial.target = describe(target, layout.plan.topology);
        trial.hosts = {layout.hosts[pair_[0]].name, layout.hosts[pair_[1]].name};
        for (const Traffic traffic : kinds) {
            trial.series = {std::string{name_of(fault)}, phase, traffic, layout.plan.protocol};
            trial.outage = measure(recordings, traffic, settings_.interval, critical);
            const bool was_broken = trial.recovered && trial.outage.lost > 0;
            const Duration slack = trial.outage.resolution + trial.outage.latency;
            trial.split = was_broken ? split(trial.outage.longest, events, slack) : std::nullopt;
            trial.events.assign(events.begin(),
                                std::ranges::upper_bound(events, trial.outage.longest.end, {}, &Event::time));
            trials.push_back(trial);
        }
        spoilt_ = !trial.recovered || !trial.converged;
    };

    const bool from_a =
        target.kind == Target::Kind::link && path_->crosses(lab::Relay{target.index, true}, kinds[0]);
    wait_at_random();
    probe_->take();
    if (fault == Fault::overload) {
        run_phase(Phase::fault, [&] { saturate(probe_->sides(), settings_.duration); });
    } else if (fault == Fault::none) {
        run_phase(Phase::fault, [&] { let_pass(settings_.duration); });
    } else if (fault == Fault::churn) {
        run_phase(Phase::fault, [&] { inject(lab_, fault, target, from_a); });
        spoilt_ = true; // Its links may be damped.
    } else {
        run_phase(Phase::fault, [&] { inject(lab_, fault, target, from_a); });
        run_phase(Phase::repair, [&] { repair(lab_, fault, target); });
    }
    probe_.reset();
    for (const std::size_t link : links_of(target)) {
        losses_[link] += fault == Fault::flap ? undamped_losses : is_planned(fault) ? 0 : 1;
    }
}

Trial Testbed::observe(const std::function<void()>& action, Period& acted) {
    acted.begin = time_now();
    action();
    acted.end = time_now();
    // The switches are left in peace until the traffic flows. They may yet break it again as they converge.
    Trial trial;
    trial.recovered = probe_->await_calm(calm_after, after(calm_after + settings_.timeout));
    trial.converged = trial.recovered && converge();
    trial.recovered =
        trial.recovered && probe_->await_calm(calm_before, after(calm_before + settings_.timeout));
    return trial;
}

bool Testbed::converge() const {
    try {
        lab_.wait(settings_.timeout, [] {
            lab::Interruption::check();
            std::this_thread::sleep_for(60ms); // Answering takes the switches' time.
        });
        let_rstp_rest(lab_);
        return true;
    } catch (const std::runtime_error&) {
        lab::Interruption::check();
        const auto has_failed = [](const lab::SwitchStatus& each) { return !each.failure.empty(); };
        if (std::ranges::any_of(lab_.status().switches, has_failed)) {
            throw;
        }
        return false;
    }
}

bool Testbed::fit_for(Target target) const {
    const auto damped = [this](std::size_t link) { return losses_[link] >= undamped_losses; };
    return !spoilt_ &&
           !(lab_.layout().kind(0).traits.meshed && std::ranges::any_of(links_of(target), damped));
}

std::vector<std::size_t> Testbed::links_of(Target target) const {
    if (target.kind != Target::Kind::node) {
        return std::vector(target.kind == Target::Kind::link ? 1 : 0, target.index);
    }
    std::vector<std::size_t> links;
    for (const auto& port : lab_.layout().wiring.switches[target.index].ports) {
        if (port.peer) {
            links.push_back(port.index);
        }
    }
    return links;
}

bool Testbed::runs_meshtreed() const {
    return lab::kind_of(lab_.layout().plan.protocol).make == lab::Make::meshtree;
}

} // namespace meshtree::failover
