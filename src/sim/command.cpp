#include "sim/command.hpp"

#include <fstream>
#include <thread>

#include <nlohmann/json.hpp>

#include "common/command_line.hpp"
#include "common/safe_text.hpp"
#include "common/text_file.hpp"
#include "sim/engine/memory.hpp"
#include "sim/engine/names.hpp"
#include "sim/report/comparison.hpp"
#include "sim/report/draw.hpp"
#include "sim/report/experiment.hpp"
#include "sim/report/report.hpp"
#include "sim/script/campaign.hpp"
#include "sim/script/script.hpp"
#include "sim/script/settings.hpp"
#include "topology/load.hpp"

namespace meshtree::sim {
namespace {

using Json = nlohmann::ordered_json;

// Every switch knows every switch and every host, so memory grows with the square of their number.
constexpr std::size_t max_simulated_switches = 6000;

struct Options {
    std::string topology;
    Parameters parameters;
    std::string settings; // As a script would give them.
    FailurePlan plan{.jobs = std::max(std::thread::hardware_concurrency(), 1U)};
    std::string script;
    std::size_t schedules = 0;
    std::string picture;
    bool all = false; // Protocols.
    bool mixed = false;
    bool operators = false;
    bool json = false;
    bool resources = false;
};

void choose_failures(FailurePlan& plan, const std::vector<std::string>& kinds) {
    for (const std::string& kind : kinds) {
        if (kind != "each-link" && kind != "each-switch") {
            throw std::invalid_argument{fmt::format("'{}' is not each-link or each-switch", kind)};
        }
        (kind == "each-link" ? plan.links : plan.switches) = true;
    }
}

void choose_part(FailurePlan& plan, const std::string& text) {
    const std::size_t slash = text.find('/');
    if (slash == std::string::npos) {
        throw std::invalid_argument{fmt::format("'{}' is not a part such as 2/8", text)};
    }
    plan.parts = parse_number(text.substr(slash + 1), 1, 1'000'000);
    plan.part = parse_number(text.substr(0, slash), 1, plan.parts) - 1;
}

void check_protocol(const CommandLine& line, const Options& options) {
    for (const char* name : {"script", "schedules", "fail", "silent", "part", "resources"}) {
        if (options.all && line.given(name)) {
            throw std::invalid_argument{
                fmt::format("--{} does not go with --protocol all; name one protocol", name)};
        }
    }
    for (const ProtocolModel& owner : protocol_models()) {
        // Every mesh runs spanning tree at its edge, and a script may name its own protocol.
        const bool applies = options.all || owner.name == options.parameters.protocol.name || !owner.meshed ||
                             line.given("script");
        for (const Setting& setting : owner.settings) {
            if (!applies && line.given(setting.name)) {
                throw std::invalid_argument{
                    fmt::format("--{} needs --protocol {}", setting.name, owner.name)};
            }
        }
    }
    if (options.operators && !line.given("schedules")) {
        throw std::invalid_argument{
            "--operators needs --schedules; in a script, use 'drain', 'cost' or 'priority'"};
    }
    if (options.mixed && !line.given("schedules")) {
        throw std::invalid_argument{"--mixed needs --schedules; in a script, use 'legacy'"};
    }
}

/// Each option belongs to one way of running, and is refused in the others rather than ignored.
void check_combination(const CommandLine& line, const Options& options) {
    const auto refuse = [&](const char* mode, const std::string& name) {
        if (line.given(mode) && line.given(name)) {
            throw std::invalid_argument{fmt::format("--{} does not go with --{}; leave one out", name, mode)};
        }
    };
    for (const char* name : {"fail", "draw", "resources"}) {
        refuse("script", name);
        refuse("schedules", name);
    }
    refuse("script", "schedules");
    refuse("script", "json");
    for (const Setting& setting : settings()) {
        if (const std::string name = setting.name; name != "protocol" && name != "seed" && name != "loaded") {
            refuse("schedules", name);
        }
    }
    if ((line.given("silent") || line.given("sample") || line.given("part")) && !line.given("fail") &&
        !options.all) {
        throw std::invalid_argument{
            "--silent, --sample and --part need --fail each-link or --fail each-switch"};
    }
    if (line.given("script") && !options.topology.empty()) {
        throw std::invalid_argument{"a script names its own topology; leave out TOPOLOGY"};
    }
    if (options.topology.empty() && !line.given("script") && !line.given("schedules")) {
        throw std::invalid_argument{"TOPOLOGY is missing; try 'meshtree sim two-loops'"};
    }
}

std::optional<Options> parse(std::span<const std::string> args) {
    Options options;
    CommandLine line{
        "meshtree sim", "TOPOLOGY [OPTIONS] | --script FILE | [TOPOLOGY] --schedules N",
        "Runs the switch's own code on a simulated network, and checks it for loops after every event.\n\n" +
            topology::help()};
    line.positional("TOPOLOGY", po::value(&options.topology));
    line.add()("fail",
               po::value<std::vector<std::string>>()->value_name("WHAT")->notifier(
                   [&](const auto& kinds) { choose_failures(options.plan, kinds); }),
               "each-link or each-switch, one at a time; may be given twice");
    line.add()("silent", po::bool_switch(&options.plan.silent), "the failures leave the carrier up");
    line.add()("sample", number_value(&options.plan.sample), "try only N failures of each kind; 0 for all");
    line.add()("part", po::value<std::string>()->value_name("K/N")->notifier([&](const auto& text) {
        choose_part(options.plan, text);
    }),
               "try only the Kth of N shares of the failures");
    line.add()("draw", po::value(&options.picture)->value_name("FILE.svg"),
               "draw the mesh and its trees, or chart --protocol all");
    line.add()("json", po::bool_switch(&options.json), "print JSON");
    line.add()("resources", po::bool_switch(&options.resources),
               "also report the real time and memory taken");
    line.add()("script", po::value(&options.script)->value_name("FILE"),
               "run a script and print its transcript");
    line.add()("schedules", number_value(&options.schedules, 0, 1'000'000'000),
               "run N random fault schedules, from --seed on");
    line.add()("mixed", po::bool_switch(&options.mixed), "some switches in each schedule are legacy ones");
    line.add()("operators", po::bool_switch(&options.operators),
               "some schedules also drain and reconfigure switches");
    line.add()("jobs", number_value(&options.plan.jobs, 1, 256), "processes for failures and schedules");
    for (const Setting& setting : settings()) {
        const auto apply = [&](const std::string& value) {
            if (std::string_view{setting.name} == "protocol" && value == "all") {
                options.all = true;
                return;
            }
            setting.apply(options.parameters, value);
            options.settings += fmt::format("set {} {}\n", setting.name, quoted_word(value));
        };
        line.add()(setting.name, po::value<std::string>()->value_name(setting.value_name)->notifier(apply),
                   setting.help);
    }
    if (!line.parse(args)) {
        return std::nullopt;
    }
    check_protocol(line, options);
    check_combination(line, options);
    return options;
}

void write_picture(const std::string& path, const std::string& svg) {
    std::ofstream file{path};
    if (!(file << svg).flush()) {
        throw std::system_error{errno, std::generic_category(), fmt::format("cannot write '{}'", path)};
    }
}

std::string json_text(const Json& report) {
    return report.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

topology::Topology load_topology(const Options& options) {
    topology::Topology topology = topology::load(options.topology);
    const std::size_t size = topology.switches.size();
    if (size * options.parameters.hosts > max_simulated_switches) {
        throw std::invalid_argument{
            fmt::format("{} switches and {} hosts are too many to simulate; the most is {} of each", size,
                        size * options.parameters.hosts, max_simulated_switches)};
    }
    return topology;
}

int run_comparison(const Options& options) {
    const Json report = compare(load_topology(options), options.parameters, options.plan);
    fmt::print("{}", options.json ? json_text(report) : comparison_text(report));
    std::fflush(stdout);
    if (!options.picture.empty()) {
        write_picture(options.picture, comparison_svg(report));
    }
    for (const Json& column : report["protocols"]) {
        if (!column["fault"].is_null()) {
            throw std::runtime_error{
                fmt::format("with {} and seed {}, {}", column["protocol"].get<std::string>(),
                            options.parameters.seed, column["fault"].get<std::string>())};
        }
    }
    return 0;
}

int run_experiment(const Options& options) {
    topology::Topology topology = load_topology(options);
    const std::size_t size = topology.switches.size();
    const auto started = std::chrono::steady_clock::now();
    const std::size_t memory_before = memory_in_use();
    Experiment experiment{std::move(topology), options.parameters};
    Json report = experiment.run(options.plan);
    if (options.resources) {
        report["wall_us"] = (std::chrono::steady_clock::now() - started) / std::chrono::microseconds{1};
        report["bytes_per_switch"] = (memory_in_use() - memory_before) / size;
    }
    fmt::print("{}", options.json ? json_text(report) : report_text(report));
    if (!options.picture.empty()) {
        write_picture(options.picture, draw_svg(experiment.simulation().network(), experiment.first_audit()));
    }
    if (report["fault"].is_null()) {
        return 0;
    }
    std::fflush(stdout);
    fmt::print(stderr,
               "meshtree: with seed {}, {}. To replay it, give this to --script:\n\ntopology {}\n{}{}",
               options.parameters.seed, report["fault"].get<std::string>(), quoted_word(options.topology),
               options.settings, report["replay"].get<std::string>());
    return 1;
}

int run_script(const Options& options) {
    const std::string text = read_text_file(options.script);
    Script script{options.parameters};
    try {
        script.run(text);
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument{fmt::format("{}: {}", options.script, error.what())};
    }
    fmt::print("{}", safe_lines(script.transcript()));
    std::fflush(stdout);
    if (!script.fault().empty()) {
        throw std::runtime_error{script.fault()};
    }
    return 0;
}

} // namespace

int run(std::span<const std::string> args) {
    const std::optional<Options> options = parse(args);
    if (!options) {
        return 0;
    }
    if (!options->script.empty()) {
        return run_script(*options);
    }
    if (options->schedules != 0 || options->topology.empty()) {
        return run_campaign({options->parameters.protocol,
                             options->parameters.seed,
                             options->schedules,
                             options->topology,
                             {options->mixed, options->operators, options->parameters.loaded},
                             options->plan.jobs,
                             options->json});
    }
    use_huge_pages();
    return options->all ? run_comparison(*options) : run_experiment(*options);
}

} // namespace meshtree::sim
