// Starting programs. Arguments go to exec as they are, never through a shell, as names come from files.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include <sys/types.h>

namespace meshtree::lab {

/// Replaces this process, or throws.
[[noreturn]] void execute(std::vector<std::string> command);

/// Starts a child in the network namespace at `space` (in this one, if empty). It dies when its parent does.
pid_t spawn(const std::vector<std::string>& command, const std::string& space, int input, int output);

/// Runs a program to its end, and returns what it printed. Throws the first line of that if it fails.
std::string run_tool(const std::vector<std::string>& command, const std::string& space = "",
                     std::string_view input = "");

/// Has `ip` or `nft` carry out a script of one command a line. Throws with the tool's complaint.
void run_batch(const std::string& tool, const std::string& script, const std::string& space = "");

/// Adds the folder of this program and those of system tools, which a plain user's PATH lacks.
void extend_path();

std::filesystem::path program_folder();

} // namespace meshtree::lab
