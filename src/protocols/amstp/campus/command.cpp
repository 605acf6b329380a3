#include "protocols/amstp/campus/command.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/command_line.hpp"
#include "common/table.hpp"
#include "protocols/amstp/campus/campus.hpp"
#include "sim/script/settings.hpp"
#include "topology/load.hpp"

namespace meshtree::sim {
namespace {

using Json = nlohmann::ordered_json;

// Every ABridge has a tree for every other, and room in its tables for every host.
constexpr std::size_t most_switches = 1000;
constexpr std::size_t most_table_rows = 100'000'000;

struct Line {
    const char* key;
    const char* words;
    std::uint64_t CampusFigures::* figure;
};

constexpr std::array lines{
    Line{"answerable", "Requests for an address in use", &CampusFigures::answerable},
    Line{"answered", "Answered", &CampusFigures::answered},
    Line{"floods", "Flooded in the core", &CampusFigures::floods},
    Line{"broadcasts_heard", "Broadcasts that hosts hear", &CampusFigures::broadcasts_heard},
    Line{"core_frames", "Frames on core links", &CampusFigures::core_frames},
    Line{"registrations", "Registrations", &CampusFigures::registrations},
    Line{"fullest_registrar", "At the fullest registrar", &CampusFigures::fullest_registrar},
};

void check(const topology::Topology& topology, const CampusPlan& plan) {
    const std::size_t switches = topology.switches.size();
    if (plan.registrars > switches) {
        throw std::invalid_argument{
            fmt::format("{} switches cannot be {} registrars; give --registrars {} or fewer", switches,
                        plan.registrars, switches)};
    }
    if (switches > most_switches || switches * plan.hosts > most_table_rows) {
        throw std::invalid_argument{fmt::format(
            "{} switches and {} hosts are too many to simulate; keep to {} switches, and their product to {}",
            switches, plan.hosts, most_switches, most_table_rows)};
    }
    if (std::ranges::max(topology::islands(topology)) != 0) {
        throw std::invalid_argument{fmt::format(
            "the switches of {} are not all connected; choose a topology in one piece", topology.name)};
    }
}

double fall(std::uint64_t before, std::uint64_t after) {
    return before == 0 ? 0 : 1 - static_cast<double>(after) / static_cast<double>(before);
}

void print(const topology::Topology& topology, const CampusPlan& plan, const CampusFigures& without,
           const CampusFigures& with, bool json) {
    const double fewer = fall(without.broadcasts_heard, with.broadcasts_heard);
    Json report{{"topology", topology.name}, {"switches", topology.switches.size()},
                {"hosts", plan.hosts},       {"registrars", plan.registrars},
                {"requests", plan.requests}, {"ipv6", plan.ipv6},
                {"fewer_broadcasts", fewer}};
    Table table{{"", "NO REGISTRAR",
                 fmt::format("{} REGISTRAR{}", plan.registrars, plan.registrars == 1 ? "" : "S")}};
    for (const auto& [key, words, figure] : lines) {
        report["without_registrars"][key] = without.*figure;
        report["with_registrars"][key] = with.*figure;
        table.add_row({words, std::to_string(without.*figure), std::to_string(with.*figure)});
    }
    if (json) {
        fmt::print("{}\n", report.dump(2, ' ', false, Json::error_handler_t::replace));
    } else {
        fmt::print("{}: {} ABridges, {} hosts, {} {}\n\n{}\nHosts hear {:.1f}% fewer broadcasts.\n",
                   topology.name, topology.switches.size(), plan.hosts, plan.requests,
                   plan.ipv6 ? "neighbour solicitations" : "ARP requests", table.text(), 100 * fewer);
    }
}

} // namespace

int run_campus_command(std::span<const std::string> args) {
    std::string name = "leaf-spine:32x4";
    CampusPlan plan;
    bool json = false;
    CommandLine line{
        "meshtree campus", "[TOPOLOGY] [OPTIONS]",
        fmt::format("Simulates hosts that ask for each other's addresses across an AMSTP core, with\n"
                    "ARP registrars and without. TOPOLOGY is {} by default.\n\n{}",
                    name, topology::help())};
    line.positional("TOPOLOGY", po::value(&name));
    line.add()("hosts", number_value(&plan.hosts, 2, 1'000'000), "in all");
    line.add()("access-ports", number_value(&plan.access_ports, 1, 127),
               "on each ABridge, to share the hosts");
    line.add()("registrars", number_value(&plan.registrars, 1, most_switches), "the first N ABridges");
    line.add()("requests", number_value(&plan.requests, 1, 10'000'000),
               "each from a random host for another");
    line.add()("absent",
               po::value<std::string>()->value_name("SHARE")->default_value("1%")->notifier(
                   [&](const std::string& text) { plan.absent = parse_percentage(text); }),
               "of the requests are for addresses that nobody has");
    line.add()("ipv6", po::bool_switch(&plan.ipv6), "neighbour discovery in place of ARP");
    line.add()("seed", number_value(&plan.seed), "for the choice of hosts");
    line.add()("json", po::bool_switch(&json), "print JSON");
    if (!line.parse(args)) {
        return 0;
    }
    const topology::Topology topology = topology::load(name);
    if (!line.given("registrars")) {
        plan.registrars = std::min(plan.registrars, topology.switches.size());
    }
    check(topology, plan);

    CampusPlan plain = plan;
    plain.registrars = 0;
    const CampusFigures without = run_campus(topology, plain);
    const CampusFigures with = run_campus(topology, plan);
    print(topology, plan, without, with, json);
    if (with.answered != with.answerable) {
        std::fflush(stdout);
        throw std::runtime_error{
            fmt::format("{} requests went unanswered; see whether 'meshtree sim {} --protocol "
                        "amstp' finds a fault",
                        with.answerable - with.answered, name)};
    }
    return 0;
}

} // namespace meshtree::sim
