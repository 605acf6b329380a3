#include "bench/dut.hpp"

#include <csignal>
#include <fstream>
#include <stdexcept>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "lab/process.hpp"
#include "protocols/module.hpp"

namespace meshtree::bench {
namespace {

std::string path_of(const Descriptor& file) {
    return fmt::format("/proc/{}/fd/{}", getpid(), file.get());
}

} // namespace

Dut::Folder::Folder() {
    std::string name = "/tmp/meshtree-bench-XXXXXX"; // $TMPDIR may be too long for a socket.
    checked(mkdtemp(name.data()) != nullptr ? 0 : -1, "cannot make a folder in /tmp");
    path = name;
}

Dut::Folder::~Folder() {
    std::error_code ignored;
    remove_all(path, ignored);
}

void Dut::Unmap::operator()(SharedMemory* shared) const {
    munmap(shared, sizeof *shared);
}

Dut::Dut(const Program& program, const Workload& workload, const Setting& setting)
    : name_{program.name()}, shared_file_{checked(memfd_create("shared", MFD_CLOEXEC), "memfd_create")},
      output_{checked(memfd_create("output", MFD_CLOEXEC), "memfd_create")} {
    checked(ftruncate(shared_file_.get(), sizeof(SharedMemory)), "cannot size the shared memory");
    void* memory =
        mmap(nullptr, sizeof(SharedMemory), PROT_READ | PROT_WRITE, MAP_SHARED, shared_file_.get(), 0);
    checked(memory != MAP_FAILED ? 0 : -1, "cannot map the shared memory");
    shared_.reset(static_cast<SharedMemory*>(memory));
    workload.describe_ports(*shared_, !workload.mesh_ports().empty() &&
                                          protocols::find(setting.protocol).traits.encapsulates);

    std::array<int, 2> ends{};
    checked(pipe2(ends.data(), O_CLOEXEC), "cannot make a pipe");
    const Descriptor reading_end{ends[0]};
    input_ = Descriptor{ends[1]};
    process_ = lab::spawn(command_for(program, workload, setting, folder_.path, path_of(shared_file_)), "",
                          reading_end.get(), output_.get());
}

Dut::~Dut() {
    if (process_ != 0) {
        kill(process_, SIGKILL); // It has nothing to restore, and may be stuck.
        waitpid(process_, nullptr, 0);
    }
}

void Dut::check_alive() {
    if (waitpid(process_, nullptr, WNOHANG) == 0) {
        return;
    }
    process_ = 0;
    std::ifstream output{path_of(output_)};
    std::string last = "it printed nothing";
    for (std::string line; std::getline(output, line);) {
        last = line.empty() ? last : line;
    }
    throw std::runtime_error{fmt::format("{} ended early: {}", name_, last)};
}

std::uint32_t Dut::add_pattern(const Pattern& pattern) {
    shared_->patterns.at(++patterns_used_) = pattern;
    return patterns_used_;
}

void Dut::pause(bool paused) const {
    if (process_ != 0) {
        kill(process_, paused ? SIGSTOP : SIGCONT);
    }
}

std::uint64_t Dut::resident_bytes() const {
    std::ifstream status{fmt::format("/proc/{}/status", process_)};
    std::uint64_t kilobytes = 0;
    for (std::string line; std::getline(status, line);) {
        if (line.starts_with("VmRSS:") || line.starts_with("HugetlbPages:")) {
            kilobytes += std::stoull(line.substr(line.find(':') + 1));
        }
    }
    return kilobytes << 10;
}

} // namespace meshtree::bench
