// Commands and subcommands: one table gives both the dispatch and the help.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace meshtree {

struct Subcommand {
    std::string_view name;
    std::string_view summary;
    int (*run)(std::span<const std::string> args); ///< Gets what follows the name; returns the exit status.
};

/// Runs the command that args[0] names, or lists the commands for --help. `program` is what the user has
/// typed so far, such as "meshtree lab". Throws if the command is missing or unknown.
int dispatch(std::string_view program, std::span<const Subcommand> commands,
             std::span<const std::string> args);

/// The body of main(): any exception becomes one line on standard error, and exit status 1.
int run_program(const Subcommand& program, int argc, char** argv);

} // namespace meshtree
