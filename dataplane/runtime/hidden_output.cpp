#include "runtime/hidden_output.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include <sys/mman.h>
#include <unistd.h>

namespace meshtree::dataplane {
namespace {

HiddenOutput* active = nullptr;

} // namespace

HiddenOutput::HiddenOutput(DpdkErrors& errors)
    : logged_{errors}, stdout_{dup(STDOUT_FILENO)}, stderr_{dup(STDERR_FILENO)},
      nowhere_{memfd_create("eal-output", MFD_CLOEXEC)}, errors_{memfd_create("eal-errors", MFD_CLOEXEC)} {
    std::fflush(nullptr);
    dup2(nowhere_.get(), STDOUT_FILENO);
    dup2(errors_.get(), STDERR_FILENO);
    active = this;
    std::atexit(explain_exit);
}

HiddenOutput::~HiddenOutput() {
    active = nullptr;
    std::fflush(nullptr);
    dup2(stdout_.get(), STDOUT_FILENO);
    dup2(stderr_.get(), STDERR_FILENO);
}

std::optional<std::string> HiddenOutput::option_error(std::string_view program) const {
    std::array<char, 256> buffer{};
    const ssize_t size = pread(errors_.get(), buffer.data(), buffer.size(), 0);
    std::string_view line{buffer.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
    line = line.substr(0, line.find('\n'));
    if (!line.starts_with(std::string{program} + ": ")) {
        return std::nullopt;
    }
    return std::string{line.substr(program.size() + 2)};
}

void HiddenOutput::explain_exit() {
    if (active != nullptr) {
        dprintf(active->stderr_.get(), "%s: cannot start DPDK: %s; check the EAL arguments after '--'\n",
                program_invocation_short_name, active->logged_.take(EINVAL).c_str());
        _exit(EXIT_FAILURE);
    }
}

} // namespace meshtree::dataplane
