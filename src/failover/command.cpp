// Everything that can be refused is refused before a lab is built, and what has been measured is reported
// even if the run is cut short.
#include "failover/command.hpp"

#include <algorithm>
#include <fstream>

#include <boost/algorithm/string.hpp>
#include <fmt/format.h>

#include "common/command_line.hpp"
#include "failover/experiment.hpp"
#include "failover/report.hpp"
#include "failover/watch.hpp"
#include "lab/interruption.hpp"
#include "topology/load.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;
using Args = std::span<const std::string>;
using Words = std::vector<std::string>;

Words split_list(const std::string& list) {
    Words all;
    boost::split(all, list, boost::is_any_of(","));
    Words words;
    std::ranges::copy_if(all, std::back_inserter(words),
                         [&](const std::string& word) { return std::ranges::count(words, word) == 0; });
    return words;
}

/// "all" stands for those of meshtreed.
Words parse_protocols(const std::string& list) {
    Words names;
    for (const std::string& word : split_list(list)) {
        if (word != "all" && lab::kind_of(word).make == lab::Make::unmanaged) {
            throw std::invalid_argument{
                fmt::format("'{}' runs no protocol, and so cannot fail over; choose another", word)};
        }
        for (const lab::Kind& kind : lab::kinds()) {
            const bool named = word == "all" ? kind.make == lab::Make::meshtree : kind.name == word;
            if (named && std::ranges::count(names, kind.name) == 0) {
                names.emplace_back(kind.name);
            }
        }
    }
    return names;
}

/// `names` are in the order of the enumeration.
template <typename Choice>
std::vector<Choice> parse_choices(const std::string& list, std::string_view what,
                                  std::span<const std::string_view> names) {
    std::vector<Choice> choices;
    for (const std::string& word : split_list(list)) {
        const auto found = std::ranges::find(names, word);
        if (found == names.end()) {
            throw std::invalid_argument{
                fmt::format("there is no {} '{}'; choose from {}", what, word, fmt::join(names, ", "))};
        }
        choices.push_back(static_cast<Choice>(found - names.begin()));
    }
    return choices;
}

/// The options of both forms of the command, and the output that they ask for.
class Common {
public:
    explicit Common(CommandLine& line) {
        // clang-format off
        line.add()
            ("traffic", po::value(&traffic_)->value_name("LIST")->default_value(traffic_), "the kinds of frame")
            ("rate", number_value(&results_.rate, 1000, 200'000), "frames a second, each way and of each kind")
            ("json", po::bool_switch(&json_), "print JSON, with every trial")
            ("svg", po::value(&svg_)->value_name("FILE"), "also draw a plot");
        // clang-format on
    }

    Duration interval() const { return Duration{1s} / results_.rate; }

    std::vector<Traffic> kinds() const {
        auto kinds = parse_choices<Traffic>(traffic_, "traffic",
                                            {{name_of(Traffic::unicast), name_of(Traffic::broadcast)}});
        std::ranges::sort(kinds);
        return kinds;
    }

    const Results& report(std::string subject, const std::function<void(Results&)>& measure) {
        const std::filesystem::path plot = svg_.empty() ? "" : std::filesystem::absolute(svg_);
        const auto folder = plot.parent_path();
        if (!plot.empty() &&
            (is_directory(plot) || access((exists(plot) ? plot : folder).c_str(), W_OK) < 0)) {
            throw std::invalid_argument{
                fmt::format("cannot write {}; give --svg a file in a folder of yours", svg_)};
        }
        results_.subject = std::move(subject);
        const lab::Interruption interruption;
        try {
            measure(results_);
        } catch (const std::exception&) {
            if (!results_.trials.empty()) {
                write(plot);
            }
            throw;
        }
        write(plot);
        return results_;
    }

private:
    void write(const std::filesystem::path& plot) const {
        fmt::print("{}", json_ ? as_json(results_) : as_tables(results_));
        std::fflush(stdout);
        if (!plot.empty() && !(std::ofstream{plot} << as_svg(results_) << std::flush)) {
            checked(-1, "cannot write " + svg_);
        }
    }

    std::string traffic_ = "unicast,broadcast";
    bool json_ = false;
    std::string svg_;
    Results results_;
};

int probe(Args args) {
    Watch watch;
    Words interfaces;
    CommandLine line{
        "meshtree failover probe", "INTERFACE INTERFACE [OPTIONS]",
        "Sends numbered frames between two interfaces that a network joins, and reports each outage."};
    line.positional("INTERFACE", po::value(&interfaces), 2);
    line.add()("duration", duration_value(&watch.duration), "how long to watch");
    line.add()("timeout", duration_value(&watch.timeout),
               "an outage this long has never recovered, and ends the watch");
    Common common{line};
    if (!line.parse(args)) {
        return 0;
    }
    if (interfaces.size() != 2 || interfaces[0] == interfaces[1]) {
        throw std::invalid_argument{"name two interfaces, as in 'meshtree failover probe eth1 eth2'"};
    }
    watch.interfaces = {interfaces[0], interfaces[1]};
    watch.kinds = common.kinds();
    watch.interval = common.interval();
    common.report(fmt::format("{}", fmt::join(interfaces, " and ")),
                  [&](Results& results) { keep_watch(watch, results); });
    return 0;
}

/// What the user says of where to strike and where to measure.
struct Places {
    void apply(Experiment& experiment) const {
        const lab::Layout layout{experiment.plan};
        const std::size_t count = layout.wiring.links.size();
        for (const std::string& link : links) {
            try {
                experiment.only.push_back({Target::Kind::link, parse_number(link, 1, count) - 1});
            } catch (const std::invalid_argument&) {
                throw std::invalid_argument{
                    fmt::format("there is no link '{}'; they are numbered 1 to {}", link, count)};
            }
        }
        for (const std::string& name : switches) {
            experiment.only.push_back({Target::Kind::node, layout.find_switch(name)});
        }
        if (between.empty()) {
            return;
        }
        if (between.size() != 2 || between[0] == between[1]) {
            throw std::invalid_argument{"--between takes the names of two switches"};
        }
        experiment.between = Pair{layout.find_switch(between[0]), layout.find_switch(between[1])};
    }

    Words links;
    Words switches;
    Words between;
};

int in_lab(Args args) {
    Experiment experiment{.trial = {.duration = 60s}};
    Places places;
    std::string source;
    std::string protocols{lab::kinds().front().name};
    std::string faults = "carrier";
    std::string hello;
    bool together = false;
    CommandLine line{
        "meshtree failover", "TOPOLOGY [OPTIONS] [-- MESHTREED-OPTIONS]",
        "Builds a lab, sends numbered frames across it, injects faults, and reports the outages.\n"
        "For a physical network, see 'meshtree failover probe --help'.\n\n" +
            topology::help()};
    line.positional("TOPOLOGY", po::value(&source)->required());
    // clang-format off
    line.add()
        ("protocol", po::value(&protocols)->value_name("LIST")->default_value(protocols),
         (protocols::names() + ", or all for these; ovs-rstp[-fast] and linux-stp[-fast]. "
         "Several are also compared by convergence, stretch, links, messages and table size").c_str())
        ("fault", po::value(&faults)->value_name("LIST")->default_value(faults),
         "carrier, silent, one-way, flap, kill, freeze and root, or all of these; cost, priority, churn, overload and none")
        ("trials", number_value(&experiment.trials, 1, 100'000), "of each fault, on the targets in turn")
        ("peer-trials", number_value(&experiment.peer_trials, 0, 100'000),
         "for Open vSwitch and the Linux bridge; 0 for as many")
        ("each", po::bool_switch(&experiment.each), "that many trials on every link, or on every switch")
        ("link", po::value(&places.links)->value_name("N"), "strike only this link; repeatable")
        ("switch", po::value(&places.switches)->value_name("NAME"), "kill or freeze only this one; repeatable")
        ("between", po::value(&places.between)->value_name("A B")->multitoken(),
         "probe between the hosts of these two switches")
        ("together", po::bool_switch(&together), "send both kinds of frame in the same trials")
        ("hello-interval", po::value(&hello)->value_name("TIME"), "for meshtreed")
        ("learned-hosts", number_value(&experiment.trial.learned_hosts, 0, 4'000'000),
         "teach meshtreed this many hosts first")
        ("duration", duration_value(&experiment.trial.duration), "of a trial of overload or none")
        ("timeout", duration_value(&experiment.trial.timeout),
         "an outage this long has never recovered; 0s for one that suits each protocol")
        ("logs", po::value(&experiment.plan.log_folder)->value_name("FOLDER"), "keep the last lab's logs here");
    // clang-format on
    Common common{line};
    const auto dashes = std::ranges::find(args, "--");
    if (!line.parse({args.begin(), dashes})) {
        return 0;
    }

    lab::Plan& plan = experiment.plan;
    plan.name = fmt::format("failover-{}", getpid());
    plan.topology = topology::load(source);
    plan.daemon_flags.assign(dashes == args.end() ? dashes : dashes + 1, args.end());
    if (!hello.empty()) {
        plan.daemon_flags.insert(plan.daemon_flags.begin(), "--hello-interval=" + hello);
    }
    if (const std::size_t hosts = experiment.trial.learned_hosts; hosts > 0) {
        plan.daemon_flags.insert(plan.daemon_flags.begin(), fmt::format("--max-hosts={}", hosts + 65536));
    }
    places.apply(experiment);
    experiment.protocols = parse_protocols(protocols);
    experiment.faults = parse_choices<Fault>(
        faults == "all" ? "carrier,silent,one-way,flap,kill,freeze,root" : faults, "fault", fault_names);
    experiment.trial.interval = common.interval();
    for (const Traffic traffic : common.kinds()) {
        (together && !experiment.mixes.empty() ? experiment.mixes.back() : experiment.mixes.emplace_back())
            .push_back(traffic);
    }

    if (common.report(plan.topology.name, [&](Results& results) { conduct(experiment, results); })
            .trials.empty()) {
        throw std::runtime_error{
            "no fault lay on the path between two hosts; choose another fault, link or topology"};
    }
    return 0;
}

} // namespace

int run(Args args) {
    return !args.empty() && args.front() == "probe" ? probe(args.subspan(1)) : in_lab(args);
}

} // namespace meshtree::failover
