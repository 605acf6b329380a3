// The program under test: a child process with the traffic library in it, and the shared memory between them.
#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include <sys/types.h>

#include "bench/programs.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::bench {

class Dut {
public:
    Dut(const Program& program, const Workload& workload, const Setting& setting);
    ~Dut();

    const std::string& name() const { return name_; }
    SharedMemory& shared() const { return *shared_; }
    /// Returns its number on the shared memory.
    std::uint32_t add_pattern(const Pattern& pattern);
    std::filesystem::path socket() const { return socket_in(folder_.path); }
    /// Throws, with its last words, if the program has ended.
    void check_alive();
    /// Stops or continues all of its threads.
    void pause(bool paused) const;
    /// With hugepages.
    std::uint64_t resident_bytes() const;

private:
    struct Folder {
        Folder();
        ~Folder();

        std::filesystem::path path;
    };
    struct Unmap {
        void operator()(SharedMemory* shared) const;
    };

    std::string name_;
    Folder folder_;
    Descriptor shared_file_;
    std::unique_ptr<SharedMemory, Unmap> shared_;
    Descriptor output_;
    Descriptor input_; ///< testpmd runs until this is closed.
    pid_t process_ = 0;
    std::uint32_t patterns_used_ = 0;
};

} // namespace meshtree::bench
