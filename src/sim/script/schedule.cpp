#include "sim/script/schedule.hpp"

#include <sstream>

#include <nlohmann/json.hpp>

#include "common/duration.hpp"
#include "sim/engine/names.hpp"
#include "sim/script/script.hpp"
#include "topology/load.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;
using Fault = Network::Fault;

constexpr std::string_view fault_mark = "| FAULT: ";

class ScheduleGenerator {
public:
    ScheduleGenerator(const ProtocolModel& protocol, std::uint64_t seed)
        : random_{seed}, operator_{~seed}, script_{{.protocol = protocol}} {
        say("# Schedule {}", seed);
        say("set protocol {}", protocol.name);
        say("set seed {}", seed);
    }

    ScheduleResult run(const std::string& topology, ScheduleKind kind) {
        operated_ = kind.operators && operator_.chance(0.3);
        topology.empty() ? make_network() : say("topology {}", quoted_word(topology));
        choose_settings(kind);
        if (kind.mixed) {
            choose_legacy(topology.empty() ? names_ : topology::load(topology).switches);
        }
        hello_ = script_.simulation().timers().keep_alive;
        if (random_.chance(0.8)) {
            say("{}", settle_);
        }
        for (std::size_t round = 1 + random_.below(2); round > 0 && script_.fault().empty(); --round) {
            storm();
        }
        restore_all();
        say("{}", settle_);
        // A full table goes on ageing out what it could not hold.
        if (settle_ != "settle" && script_.simulation().was_quiet()) {
            say("quiet {}", format_duration(random_.chance(0.1) ? 5s : 2 * hello_));
        }
        const std::span<const Excuse> excuses = script_.simulation().checker().excuses();
        return {script_.transcript(),
                script_.fault(),
                faults_,
                network().traffic().frames_sent(),
                {excuses.begin(), excuses.end()}};
    }

private:
    template <typename... Args>
    void say(fmt::format_string<Args...> format, Args&&... args) {
        if (script_.fault().empty()) {
            script_.run_line(fmt::format(format, std::forward<Args>(args)...));
        }
    }

    Network& network() { return script_.simulation().network(); }
    std::string any_switch() { return quoted_word(network().name(any_node())); }
    std::string any_host() { return quoted_word(network().host_name(random_.below(network().host_count()))); }
    std::string words(std::size_t link) { return link_words(network().topology(), link); }
    /// The root and the standby get more than their share.
    NodeIndex any_node() {
        return random_.below(random_.chance(0.3) ? std::min<std::size_t>(2, network().size())
                                                 : network().size());
    }

    /// A tree or a ring, with chords, parallel links and self-loops.
    void make_network() {
        const std::size_t size = 2 + random_.below(random_.chance(0.1) ? 18 : 8);
        const bool mixed_speeds = random_.chance(0.3);
        const bool ring = random_.chance(0.3);
        std::string links;
        const auto add = [&](std::size_t a, std::size_t b) {
            links += fmt::format(" {:c}-{:c}{}", static_cast<char>('A' + a), static_cast<char>('A' + b),
                                 mixed_speeds ? random_.pick({":1G", ":10G", ":25G", ":100G"}) : "");
        };
        for (std::size_t node = 1; node < size; ++node) {
            add(ring ? node - 1 : random_.below(node), node);
        }
        if (ring) {
            add(size - 1, 0);
        }
        for (std::size_t chords = random_.below(ring ? 3 : size + 2); chords > 0; --chords) {
            const std::size_t from = random_.below(size);
            add(from, random_.below(size));
        }
        say("links{}", links);
        for (std::size_t node = 0; node < size; ++node) {
            names_.emplace_back(1, static_cast<char>('A' + node));
        }
    }

    void choose_legacy(const std::vector<std::string>& names) {
        for (const std::string& name : names) {
            if (random_.chance(0.35)) {
                say("legacy {} {}", quoted_word(name), random_.pick({"rstp", "rstp", "rstp", "stp"}));
            }
        }
    }

    void choose_settings(ScheduleKind kind) {
        // Spanning tree takes minutes to come to rest, which is long to wait for at 100 Hellos a second.
        say("set hello-interval {}", kind.mixed ? "100ms" : random_.pick({"10ms", "30ms", "100ms", "100ms"}));
        say("set delay {}", random_.pick({"1us", "1us", "50us", "1ms"}));
        // The slowest control core has no time for fast Hellos.
        say("set control-rate {}",
            random_.pick({100'000, 100'000, kind.loaded ? 50'000 : 5'000, 10'000'000}));
        if (kind.loaded) {
            say("set loaded on");
        }
        if (const auto vary = script_.parameters().protocol.vary) {
            for (const std::string& line : vary(random_)) {
                say("{}", line);
            }
        }
        say("set declare {}", random_.pick({"none", "hosts", "all"}));
        if (random_.chance(0.15)) {
            say("set max-hosts {}", 1 + random_.below(5));
            settle_ = "settle";
        }
    }

    /// Faults, mostly so close together that each finds the last one half repaired.
    void storm() {
        if (random_.chance(0.4)) {
            const int loss = random_.pick({0, 1, 10, 30});
            say("noise {}% {}", loss, random_.pick({"0s", "20us", "500us", "5ms"}));
        }
        for (std::size_t count = 1 + random_.below(12); count > 0; --count) {
            ++faults_;
            if (network().parameters().loaded && random_.chance(0.5)) {
                interrupt();
            } else {
                operated_&& operator_.chance(0.4) ? operate() : inject();
            }
            pause();
        }
        say("noise 0% 0s");
        say("{}", settle_);
    }

    void pause() {
        const Duration most =
            random_.pick<Duration>({0us, 30us, 30us, 300us, 300us, 3ms, 30ms, 5 * hello_, 900ms});
        if (const auto time = std::chrono::ceil<std::chrono::microseconds>(random_.up_to(most)); time > 0us) {
            say("traffic {}ns", Duration{time}.count() / 4);
            say("run {}us", time.count());
        }
    }

    void inject() {
        const std::size_t links = network().topology().links.size();
        const std::size_t link = links == 0 ? 0 : random_.below(links);
        switch (links == 0 ? 7 + random_.below(9) : random_.below(16)) {
        case 0:
        case 1:
            return say("cut {}", words(link));
        case 2:
            return say("silence {}", words(link));
        case 3:
            return go_one_way(link);
        case 4:
            return flap(link);
        case 5:
            return say("lose {} {}", 1 + random_.below(4), words(link));
        case 6:
            return partition();
        case 7:
            return say("{} {}", "crash", any_switch());
        case 8:
            return say("{} {}", "power-off", any_switch());
        case 9:
            return say("{} {}", "freeze", any_switch());
        case 10:
            return restart(any_node());
        case 11:
        case 12:
            return move(any_host());
        case 13:
            return say("age {}", any_host());
        default:
            return restore_all(0.6);
        }
    }

    /// A fault that is mostly long enough for a suspicion, and too short for more.
    void interrupt() {
        const NodeIndex node = any_node();
        const std::size_t links = network().topology().links.size();
        const std::size_t link = random_.below(std::max<std::size_t>(links, 1));
        const bool of_link = link < links && network().fault(link) == Fault::none && random_.chance(0.7);
        if (of_link) {
            random_.chance(0.5) ? say("silence {}", words(link)) : go_one_way(link);
        } else if (network().running(node)) {
            say("freeze {}", quoted_word(network().name(node)));
        } else {
            return;
        }
        const auto time = hello_ / 4 + random_.up_to(random_.pick({hello_ / 4, hello_, 4 * hello_}));
        say("traffic {}ns", time.count() / 4);
        say("run {}ns", time.count());
        if (of_link) {
            replug_if_unseen(link);
            say("restore {}", words(link));
        } else {
            start(node);
        }
    }

    void operate() {
        const NodeIndex node = any_node();
        if (!network().running(node)) {
            return;
        }
        const std::string name = quoted_word(network().name(node));
        const auto& links = network().topology().links;
        switch (operator_.below(5)) {
        case 0:
            return say("priority {} {}", name, 4096 * operator_.below(16));
        case 1:
            if (const std::size_t link = operator_.below(std::max<std::size_t>(links.size(), 1));
                link < links.size() && network().running(links[link].a)) {
                say("cost {} {}", operator_.pick({0, 1, 500, 20'000, 200'000'000}), words(link));
            }
            return;
        case 2:
            return say("flush {}", name);
        default:
            return say("{} {}", network().config(node).draining ? "undrain" : "drain", name);
        }
    }

    void move(const std::string& host) { say("move {} {}", host, any_switch()); }

    void go_one_way(std::size_t link) {
        replug_if_unseen(link);
        std::vector<std::string> ends = split_words(words(link));
        if (random_.chance(0.5)) {
            std::swap(ends[0], ends[1]);
        }
        say("one-way {} {} {}", quoted_word(ends[0]), quoted_word(ends[1]), ends.size() > 2 ? ends[2] : "1");
    }

    void flap(std::size_t link) {
        for (std::size_t flaps = 1 + random_.below(3); flaps > 0; --flaps) {
            say("cut {}", words(link));
            say("run {}us", random_.below(100));
            say("restore {}", words(link));
            say("run {}us", random_.below(200));
        }
    }

    void partition() {
        const std::uint64_t sides = random_.next();
        const char* how = random_.pick({"cut", "silence"});
        for (std::size_t link = 0; link < network().topology().links.size(); ++link) {
            const topology::Link& ends = network().topology().links[link];
            if ((mix(sides + ends.a) ^ mix(sides + ends.b)) % 2 != 0) {
                say("{} {}", how, words(link));
            }
        }
    }

    void restart(NodeIndex node) {
        say("crash {}", quoted_word(network().name(node)));
        start(node);
    }

    void start(NodeIndex node) {
        for (const auto& port : network().wiring().switches[node].ports) {
            if (port.peer && network().state(node) == Network::State::frozen &&
                network().fault(port.index) != Fault::no_carrier) {
                const bool was_sound = network().fault(port.index) == Fault::none;
                if (replug_if_unseen(port.index) && was_sound) {
                    say("restore {}", words(port.index));
                }
            }
        }
        say("start {}", quoted_word(network().name(node)));
    }

    void restore_all(double share = 1) {
        for (std::size_t link = 0; link < network().topology().links.size(); ++link) {
            if (network().fault(link) != Fault::none && random_.chance(share)) {
                replug_if_unseen(link);
                say("restore {}", words(link));
            }
        }
        for (NodeIndex node = 0; node < network().size(); ++node) {
            if (!network().running(node) && random_.chance(share)) {
                start(node);
            }
        }
    }

    /// A link that neither end has heard is unplugged first, as a repair would do. See unheard_links.hpp.
    bool replug_if_unseen(std::size_t link) {
        const auto is_unaware = [this](End end) {
            if (!network().running(end.node)) {
                return network().state(end.node) == Network::State::frozen;
            }
            const std::string role =
                network().protocol(end.node).describe()["ports"][index(end.port)]["role"];
            return role == "host" || role == "access" || role == "listening" || role == "down";
        };
        const auto [a, b] = network().wiring().links[link];
        const bool unseen = !network().parameters().declare_mt_ports &&
                            network().fault(link) != Fault::no_carrier && is_unaware(a) && is_unaware(b);
        if (unseen) {
            say("cut {}", words(link));
        }
        return unseen;
    }

    Random random_;
    Random operator_;
    bool operated_ = false; // Switches are reconfigured among the faults.
    Script script_;
    std::vector<std::string> names_;
    Duration hello_{};
    std::string settle_ = "settle exactly";
    std::uint64_t faults_ = 0;
};

/// Whether shrinking must keep a line.
bool must_stay(const std::string& line) {
    // Without its own rate, a long pause would have the traffic of a short one.
    return line.starts_with("traffic") || line.starts_with("set protocol") || line == "noise 0% 0s";
}

/// Output, and rates of traffic for which no time is run.
void drop_idle_lines(std::vector<std::string>& lines) {
    std::vector<std::string> kept;
    for (std::size_t i = 0; i < lines.size(); ++i) {
        const auto next =
            std::find_if(lines.begin() + static_cast<std::ptrdiff_t>(i) + 1, lines.end(),
                         [](auto& line) { return line.starts_with("traffic") || line.starts_with("run"); });
        const bool unused =
            lines[i].starts_with("traffic") && (next == lines.end() || next->starts_with("traffic"));
        if (!unused && !lines[i].starts_with('|')) {
            kept.push_back(lines[i]);
        }
    }
    lines = std::move(kept);
}

} // namespace

ScheduleResult run_schedule(const ProtocolModel& protocol, std::uint64_t seed, const std::string& topology,
                            ScheduleKind kind) {
    return ScheduleGenerator{protocol, seed}.run(topology, kind);
}

std::string shrink(const ProtocolModel& protocol, const std::string& transcript) {
    std::vector<std::string> lines;
    std::istringstream in{transcript};
    for (std::string line; std::getline(in, line);) {
        lines.push_back(line);
    }
    // Another fault is no use: without its `settle`, for one, any script is "not quiet".
    const auto kind_of = [](const std::string& text) {
        const std::string kind = text.starts_with("at ") ? text.substr(text.find(' ', 3)) : text;
        return kind.substr(0, std::min({kind.find(" from "), kind.find(" through "), kind.find(" of ")}));
    };
    const std::size_t mark = transcript.find(fault_mark) + fault_mark.size();
    const std::string fault = transcript.substr(mark, transcript.find('\n', mark) - mark);
    std::string shortest = transcript;
    const auto try_with = [&](std::vector<std::string> fewer) {
        Script script{{.protocol = protocol}};
        try {
            for (std::size_t i = 0; i < fewer.size() && script.fault().empty(); ++i) {
                script.run_line(fewer[i]);
            }
        } catch (const std::invalid_argument&) {
            return; // It makes no sense like that.
        }
        // Without its cut, a link could be one that neither end has heard, and that is another story.
        const auto unheard = [](const std::string& text) {
            return text.find(UnheardLinks::cause) != std::string::npos;
        };
        if (kind_of(script.fault()) == kind_of(fault) &&
            (unheard(transcript) || !unheard(script.transcript()))) {
            shortest = script.transcript();
            lines = std::move(fewer);
        }
    };

    drop_idle_lines(lines);
    std::vector<std::string> fewer = lines;
    std::erase_if(fewer, [](const std::string& line) { return line.starts_with("traffic"); });
    try_with(fewer);
    for (std::size_t left_out = lines.size(); left_out-- > 1;) {
        if (!must_stay(lines[left_out])) {
            fewer = lines;
            fewer.erase(fewer.begin() + static_cast<std::ptrdiff_t>(left_out));
            try_with(fewer);
        }
    }
    fewer = lines;
    drop_idle_lines(fewer);
    try_with(fewer);
    return shortest;
}

} // namespace meshtree::sim
