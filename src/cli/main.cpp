// meshtree: the table of commands.
#include <algorithm>
#include <array>
#include <vector>

#include <fmt/core.h>

#include "bench/command.hpp"
#include "cli/capture.hpp"
#include "cli/doctor.hpp"
#include "cli/draw.hpp"
#include "cli/operate.hpp"
#include "cli/path.hpp"
#include "cli/port.hpp"
#include "cli/show.hpp"
#include "cli/watch.hpp"
#include "common/command.hpp"
#include "common/version.hpp"
#include "failover/command.hpp"
#include "lab/command.hpp"
#include "sim/command.hpp"
#include "sim/engine/parameters.hpp"

namespace meshtree {
namespace {

int print_version(std::span<const std::string> /*args*/) {
    fmt::print("meshtree {}\n", version());
    return 0;
}

constexpr std::array common_commands{
    Subcommand{"bench", "Measure throughput, here or through two ports", bench::run},
    Subcommand{"capture", "Write the frames of a running switch's ports as pcapng", cli::capture},
    Subcommand{"doctor", "List what is wrong with a mesh's cables and settings", cli::doctor},
    Subcommand{"draw", "Draw running switches and their links as SVG", cli::draw},
    Subcommand{"drain", "Move traffic away from a running switch, before maintenance", cli::drain},
    Subcommand{"failover", "Measure the outage that a fault causes", failover::run},
    Subcommand{"flush", "Have a running switch forget its hosts", cli::flush},
    Subcommand{"lab", "Run real switches and hosts in network namespaces", lab::run},
    Subcommand{"path", "Print the way that a frame to a host would take", cli::path},
    Subcommand{"port", "Add, remove, disable, enable or change a running switch's ports", cli::port},
    Subcommand{"reload", "Have a running switch read its files again", cli::reload},
    Subcommand{"set", "Change a running switch's priority, protocol rate or log level", cli::set},
    Subcommand{"show", "Print the state of a running switch", cli::show},
    Subcommand{"sim", "Simulate a mesh, and check it for loops", sim::run},
    Subcommand{"undrain", "Let traffic return to a drained switch", cli::undrain},
    Subcommand{"version", "Print the version", print_version},
    Subcommand{"watch", "Show a running switch's rates and events as they change", cli::watch},
};

int run(std::span<const std::string> given) {
    std::vector<std::string> args{given.begin(), given.end()};
    if (!args.empty() && args.front() == "--version") {
        return print_version({});
    }
    // --socket may come before the command that it belongs to.
    if (args.size() >= 3 && args.front() == "--socket") {
        std::rotate(args.begin(), args.begin() + 2, args.end());
    } else if (args.size() >= 2 && args.front().starts_with("--socket=")) {
        std::rotate(args.begin(), args.begin() + 1, args.end());
    }
    std::vector<Subcommand> commands{common_commands.begin(), common_commands.end()};
    for (const sim::ProtocolModel& model : sim::protocol_models()) {
        for (const Subcommand& own : model.subcommands) {
            commands.insert(
                std::ranges::find_if(commands, [&](const Subcommand& each) { return each.name > own.name; }),
                own);
        }
    }
    return dispatch("meshtree", commands, args);
}

} // namespace
} // namespace meshtree

int main(int argc, char** argv) {
    return meshtree::run_program({.name = "meshtree", .run = meshtree::run}, argc, argv);
}
