// Commands that change a lab print nothing when they succeed, but for `up`.
#include "lab/command.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <iostream>

#include <fmt/format.h>

#include "common/command.hpp"
#include "common/command_line.hpp"
#include "common/safe_text.hpp"
#include "common/table.hpp"
#include "lab/interruption.hpp"
#include "lab/report.hpp"
#include "topology/load.hpp"

namespace meshtree::lab {
namespace {

using Args = std::span<const std::string>;

constexpr Duration default_timeout = std::chrono::seconds{90};

/// With the option that they all take.
struct LabCommandLine : CommandLine {
    LabCommandLine(const std::string& verb, const std::string& synopsis, std::string summary)
        : CommandLine{"meshtree lab " + verb, synopsis, std::move(summary)} {
        const char* chosen = std::getenv("MESHTREE_LAB");
        add()("name,n",
              po::value(&name)->value_name("NAME")->default_value(chosen != nullptr ? chosen : Plan{}.name),
              "which lab; MESHTREE_LAB sets the default");
    }

    std::string name;
};

/// "NAMES=PROTOCOL FLAGS". A switch's own name may hold commas and '=' too, and flags may hold '='.
void add_exceptions(Plan& plan, const std::string& text) {
    const std::vector<std::string>& names = plan.topology.switches;
    std::size_t equals = text.find('=');
    for (std::size_t at = equals; at != text.npos; at = text.find('=', at + 1)) {
        equals = std::ranges::count(names, text.substr(0, at)) > 0 ? at : equals;
    }
    const auto words = po::split_unix(equals == text.npos ? "" : text.substr(equals + 1));
    if (words.empty()) {
        throw std::invalid_argument{
            fmt::format("--switch: '{}' is not of the form SWITCH=PROTOCOL, as in '2=ovs-rstp'", text)};
    }
    const std::string list = text.substr(0, equals);
    const Layout unmixed{
        Plan{.name = plan.name, .topology = plan.topology, .hosts_per_switch = plan.hosts_per_switch}};
    const bool is_one_name = list.empty() || std::ranges::count(names, list) > 0;
    for (const std::string& name : is_one_name ? std::vector{list} : po::split_unix(list, ",", "", "")) {
        plan.exceptions.push_back({unmixed.find_switch(name), words[0], {words.begin() + 1, words.end()}});
    }
}

int up(Args args) {
    Plan plan;
    std::vector<std::string> exceptions;
    std::string source;
    Duration timeout = default_timeout;
    LabCommandLine line{
        "up", "TOPOLOGY [OPTIONS] [-- MESHTREED-OPTIONS]",
        "Builds switches and hosts in network namespaces, and waits until they have converged.\n\n" +
            topology::help()};
    line.positional("TOPOLOGY", po::value(&source)->required());
    line.add()("protocol", po::value(&plan.protocol)->value_name("NAME")->default_value(plan.protocol),
               ("what the switches run: " + list_kinds()).c_str());
    line.add()(
        "switch", po::value(&exceptions)->value_name("S=NAME"),
        "what some run instead, with any options of their own, as in 3,4=hub or '2=amstp --registrar'; "
        "repeatable");
    line.add()("root", po::value(&plan.root)->value_name("SWITCH"),
               "gets the best priority (default: the first)");
    line.add()("hosts", number_value(&plan.hosts_per_switch, 0, max_ports), "hosts on each switch");
    line.add()("logs", po::value(&plan.log_folder)->value_name("FOLDER"), "keep the switches' logs here");
    line.add()("timeout", duration_value(&timeout), "give up, and clean up, after this long");
    const auto dashes = std::ranges::find(args, "--");
    if (!line.parse({args.begin(), dashes})) {
        return 0;
    }
    plan.daemon_flags.assign(dashes == args.end() ? dashes : dashes + 1, args.end());
    plan.name = line.name;
    plan.topology = topology::load(source);
    for (const std::string& text : exceptions) {
        add_exceptions(plan, text);
    }
    if (std::ranges::any_of(plan.topology.links,
                            [](const topology::Link& link) { return link.megabits != 0; })) {
        fmt::print(stderr, "meshtree: a lab's links are all equally fast; the speeds in {} are not used\n",
                   safe_text(source));
    }

    const Interruption interruption;
    Lab lab{std::move(plan)};
    lab.wait(timeout, Interruption::check);
    print_report(lab, false);
    Interruption::check();
    lab.keep();
    return 0;
}

int down(Args args) {
    LabCommandLine line{"down", "[OPTIONS]", "Stops a lab, and everything that runs in it."};
    if (line.parse(args) && !Lab::take_down(line.name)) {
        fmt::print(stderr, "meshtree: no lab called '{}' was up\n", line.name);
    }
    return 0;
}

int list(Args args) {
    if (CommandLine{"meshtree lab list", "", "Lists your labs that are up."}.parse(args)) {
        Table table{{"LAB", "TOPOLOGY", "PROTOCOL"}};
        for (const std::string& name : Folder::labs()) {
            try {
                const Plan plan = Lab{name}.layout().plan;
                table.add_row({name, plan.topology.name, plan.exceptions.empty() ? plan.protocol : "mixed"});
            } catch (const std::exception&) {
                continue; // The remains of a killed lab, or one that is just going down.
            }
        }
        fmt::print("{}", table.text());
    }
    return 0;
}

int show(Args args) {
    bool as_json = false;
    LabCommandLine line{"show", "[OPTIONS]",
                        "Prints a lab's switches with their VIDs, its links and its hosts."};
    line.add()("json", po::bool_switch(&as_json), "print JSON");
    if (line.parse(args)) {
        print_report(Lab{line.name}, as_json);
    }
    return 0;
}

int wait(Args args) {
    Duration timeout = default_timeout;
    LabCommandLine line{"wait", "[OPTIONS]",
                        "Waits until a lab has converged on the links and switches that work."};
    line.add()("timeout", duration_value(&timeout), "fail after this long");
    if (line.parse(args)) {
        Lab{line.name}.wait(timeout);
    }
    return 0;
}

int exec(Args args) {
    std::string node;
    LabCommandLine line{"exec", "[OPTIONS] NODE [COMMAND...]",
                        "Runs a command, or a shell, in a host or a switch. For example:\n"
                        "  meshtree lab exec h1 ping h6\n  meshtree lab exec 4 meshtree show vids"};
    line.positional("NODE", po::value(&node)->required());
    // Options end at the node: what follows is the command's.
    std::size_t end = 0;
    while (end < args.size() && args[end].starts_with('-') && args[end] != "--") {
        end += args[end] == "--name" || args[end] == "-n" ? 2 : 1;
    }
    end = std::min(end + (end < args.size() && args[end] == "--" ? 2 : 1), args.size());
    if (!line.parse(args.first(end))) {
        return 0;
    }
    const Args rest = args.subspan(end < args.size() && args[end] == "--" ? end + 1 : end);
    const char* shell = std::getenv("SHELL");
    const std::vector<std::string> interactive{shell != nullptr ? shell : "sh"};
    const Lab lab{line.name};
    lab.execute_in(lab.layout().find_node(node),
                   rest.empty() ? interactive : std::vector(rest.begin(), rest.end()));
}

int log(Args args) {
    std::string name;
    LabCommandLine line{"log", "SWITCH [OPTIONS]", "Prints a switch's log."};
    line.positional("SWITCH", po::value(&name)->required());
    if (line.parse(args)) {
        const Lab lab{line.name};
        std::cout << std::ifstream{lab.log(lab.layout().find_switch(name))}.rdbuf();
    }
    return 0;
}

/// A link as the user names it: by its two switches, by its number, or by both.
struct LinkChoice {
    void declare(CommandLine& line) {
        line.positional("SWITCH", po::value(&ends), 2);
        line.add()("link", po::value<std::string>(&number)->value_name("N"),
                   "the link's number in 'meshtree lab show'");
    }

    std::size_t find(const Layout& layout) const {
        if (ends.size() == 1 || (ends.empty() && number.empty())) {
            throw std::invalid_argument{"name the link by its two switches, or by --link N"};
        }
        const auto& links = layout.plan.topology.links;
        std::vector<std::size_t> numbers;
        for (std::size_t at = 0; at < links.size(); ++at) {
            if ((ends.empty() || std::minmax({layout.find_switch(ends[0]), layout.find_switch(ends[1])}) ==
                                     std::minmax({links[at].a, links[at].b})) &&
                (number.empty() || number == std::to_string(at + 1))) {
                numbers.push_back(at + 1);
            }
        }
        const std::string between = ends.empty() ? "" : fmt::format(" between {} and {}", ends[0], ends[1]);
        if (numbers.empty()) {
            throw std::invalid_argument{fmt::format("there is no link{}{}{}; 'meshtree lab show' lists them",
                                                    number.empty() ? "" : " ", number, between)};
        }
        if (numbers.size() > 1) {
            throw std::invalid_argument{fmt::format("there are parallel links{}; choose with --link {}",
                                                    between, fmt::join(numbers, " or "))};
        }
        return numbers.front() - 1;
    }

    std::vector<std::string> ends;
    std::string number;
};

int cut(Args args) {
    LinkChoice choice;
    bool silent = false;
    bool one_way = false;
    LabCommandLine line{"cut", "[SWITCH SWITCH] [OPTIONS]",
                        "Cuts a link. By default both ends lose carrier."};
    choice.declare(line);
    line.add()("silent", po::bool_switch(&silent), "lose every frame, and keep the carrier");
    line.add()("one-way", po::bool_switch(&one_way),
               "lose only the frames from the first switch to the second");
    if (!line.parse(args)) {
        return 0;
    }
    if (silent && one_way) {
        throw std::invalid_argument{"--silent and --one-way exclude each other; give one"};
    }
    const Lab lab{line.name};
    const std::size_t link = choice.find(lab.layout());
    Cut how = silent ? Cut::silent : Cut::carrier;
    if (one_way) {
        const std::size_t a = lab.layout().plan.topology.links[link].a;
        how = choice.ends.empty() || choice.ends[0] == lab.layout().name_of(a) ? Cut::a_to_b : Cut::b_to_a;
    }
    lab.cut(link, how);
    return 0;
}

int restore(Args args) {
    LinkChoice choice;
    LabCommandLine line{"restore", "[SWITCH SWITCH] [OPTIONS]",
                        "Restores a link or, if none is named, all of them."};
    choice.declare(line);
    if (!line.parse(args)) {
        return 0;
    }
    const Lab lab{line.name};
    if (!choice.ends.empty() || line.given("link")) {
        lab.cut(choice.find(lab.layout()), Cut::none);
        return 0;
    }
    for (std::size_t link = 0; link < lab.layout().wiring.links.size(); ++link) {
        lab.cut(link, Cut::none);
    }
    return 0;
}

struct Verb {
    const char* name;
    const char* summary;
};

/// In the order of enum Action.
constexpr std::array<Verb, 4> verbs{{
    {"kill", "Kill a switch's daemon; its links keep their carrier"},
    {"freeze", "Suspend a switch's daemon"},
    {"thaw", "Let a frozen switch go on"},
    {"restart", "Start a switch again, killing it first if it runs"},
}};

template <Action action>
constexpr Subcommand switch_command() {
    constexpr std::size_t at = static_cast<std::size_t>(action);
    return {verbs[at].name, verbs[at].summary, [](Args args) {
                std::string name;
                LabCommandLine line{verbs[at].name, "SWITCH [OPTIONS]", std::string{verbs[at].summary} + '.'};
                line.positional("SWITCH", po::value(&name)->required());
                if (line.parse(args)) {
                    const Lab lab{line.name};
                    lab.act(lab.layout().find_switch(name), action);
                }
                return 0;
            }};
}

constexpr std::array commands{
    Subcommand{"up", "Build a lab from a topology", up},
    Subcommand{"down", "Remove a lab", down},
    Subcommand{"list", "List the labs that are up", list},
    Subcommand{"show", "Print switches, VIDs, links and hosts", show},
    Subcommand{"log", "Print a switch's log", log},
    Subcommand{"exec", "Run a command in a host or a switch", exec},
    Subcommand{"cut", "Cut a link: its carrier, silently, or one way", cut},
    Subcommand{"restore", "Restore a link, or all links", restore},
    Subcommand{"mend", "", restore},
    switch_command<Action::kill>(),
    switch_command<Action::freeze>(),
    switch_command<Action::thaw>(),
    switch_command<Action::restart>(),
    Subcommand{"wait", "Wait until the lab has converged", wait},
};

} // namespace

int run(Args args) {
    return dispatch("meshtree lab", commands, args);
}

} // namespace meshtree::lab
