// Plain fork and exec: posix_spawn can neither enter a namespace nor tie a child to its parent.
#include "lab/process.hpp"

#include <csignal>
#include <cstdlib>
#include <stdexcept>

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "common/text_file.hpp"
#include "lab/namespaces.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::lab {

void execute(std::vector<std::string> command) {
    std::vector<char*> words;
    words.reserve(command.size() + 1);
    for (std::string& word : command) {
        words.push_back(word.data());
    }
    words.push_back(nullptr);
    execvp(words.front(), words.data());
    const int error = errno;
    throw std::system_error{error, std::generic_category(), fmt::format("cannot run '{}'", command.front())};
}

pid_t spawn(const std::vector<std::string>& command, const std::string& space, int input, int output) {
    const pid_t parent = getpid();
    if (const pid_t child = checked(fork(), "cannot start a process"); child != 0) {
        return child;
    }
    try {
        dup2(input, STDIN_FILENO);
        dup2(output, STDOUT_FILENO);
        dup2(output, STDERR_FILENO);
        sigset_t none;
        sigemptyset(&none);
        sigprocmask(SIG_SETMASK, &none, nullptr);
        if (!space.empty()) {
            enter_namespace(space);
            mount_own_view({});
        }
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (getppid() == parent) {
            execute(command);
        }
    } catch (const std::exception& error) {
        fmt::print(stderr, "{}\n", error.what());
    }
    _exit(127);
}

std::string run_tool(const std::vector<std::string>& command, const std::string& space,
                     std::string_view input) {
    const Descriptor from{checked(memfd_create("input", MFD_CLOEXEC), "memfd_create")};
    const Descriptor to{checked(memfd_create("output", MFD_CLOEXEC), "memfd_create")};
    checked(pwrite(from.get(), input.data(), input.size(), 0), "cannot write a script");
    int status = 0;
    checked(waitpid(spawn(command, space, from.get(), to.get()), &status, 0), "waitpid");
    std::string output = read_text_file(fmt::format("/proc/self/fd/{}", to.get()));
    if (status != 0) {
        throw std::runtime_error{output.substr(0, output.find('\n'))};
    }
    return output;
}

void run_batch(const std::string& tool, const std::string& script, const std::string& space) {
    try {
        run_tool({tool, tool == "nft" ? "--file" : "-batch", "-"}, space, script);
    } catch (const std::runtime_error& error) {
        throw std::runtime_error{
            fmt::format("{} failed: {}; a lab needs iproute2, nftables, and a kernel with veth "
                        "and nft_fwd_netdev",
                        tool, error.what())};
    }
}

void extend_path() {
    const char* path = std::getenv("PATH");
    const std::string longer = fmt::format("{}:{}:/usr/sbin:/sbin", path != nullptr ? path : "/usr/bin:/bin",
                                           program_folder().string());
    setenv("PATH", longer.c_str(), 1);
}

std::filesystem::path program_folder() {
    return std::filesystem::read_symlink("/proc/self/exe").parent_path();
}

} // namespace meshtree::lab
