#include "common/command.hpp"

#include <algorithm>
#include <cstdio>
#include <stdexcept>
#include <vector>

#include <fmt/format.h>

#include "common/safe_text.hpp"
#include "common/table.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree {

int dispatch(std::string_view program, std::span<const Subcommand> commands,
             std::span<const std::string> args) {
    const std::string_view name = args.empty() ? std::string_view{} : args.front();
    if (const auto found = std::ranges::find(commands, name, &Subcommand::name); found != commands.end()) {
        return found->run(args.subspan(1));
    }

    Table help;
    std::vector<std::string_view> names;
    for (const Subcommand& command : commands) {
        if (!command.summary.empty()) { // Or it is another's former name.
            help.add_row({"", std::string{command.name}, std::string{command.summary}});
            names.push_back(command.name);
        }
    }
    if (name == "--help" || name == "-h" || name == "help") {
        fmt::print("Usage: {0} COMMAND ...\n\n{1}\n'{0} COMMAND --help' describes one command.\n", program,
                   help.text());
        return 0;
    }
    const std::string cause = args.empty() ? "a command is missing" : fmt::format("'{}' is no command", name);
    throw std::invalid_argument{
        fmt::format("{}; follow '{}' with one of: {}", cause, program, fmt::join(names, ", "))};
}

int run_program(const Subcommand& program, int argc, char** argv) {
    try {
        const std::vector<std::string> args(argv + std::min(argc, 1), argv + argc);
        const int status = program.run(args);
        checked(std::fflush(stdout), "cannot write the output");
        return status;
    } catch (const std::exception& error) {
        std::fflush(stdout);
        std::fprintf(stderr, "%s: %s\n", std::string{program.name}.c_str(), safe_text(error.what()).c_str());
        return 1;
    }
}

} // namespace meshtree
