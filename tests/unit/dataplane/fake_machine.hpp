// A folder that stands for a machine's /sys, /dev and /lib.
#pragma once

#include <filesystem>
#include <fstream>
#include <string>

#include <sys/utsname.h>
#include <unistd.h>

namespace meshtree::dataplane::test {

class FakeMachine {
public:
    FakeMachine() { create_directories(root); }
    ~FakeMachine() { remove_all(root); }
    FakeMachine(const FakeMachine&) = delete;
    FakeMachine& operator=(const FakeMachine&) = delete;

    void write(const std::filesystem::path& file, const std::string& line) const {
        create_directories((root / file).parent_path());
        std::ofstream{root / file} << line << '\n';
    }
    void link(const std::filesystem::path& from, const std::filesystem::path& to) const {
        create_directories((root / from).parent_path());
        create_directories(root / to);
        remove(root / from);
        create_directory_symlink(root / to, root / from);
    }

    static std::filesystem::path device(const std::string& address) {
        return "sys/bus/pci/devices/" + address;
    }
    void bind(const std::string& address, const std::string& driver) const {
        link(device(address) / "driver", "sys/bus/pci/drivers/" + driver);
    }
    /// `module` is the kernel's driver for it.
    void add_nic(const std::string& address, const std::string& module, const std::string& bound_to) const {
        write(device(address) / "class", "0x020000");
        write(device(address) / "modalias", "pci:v00008086d0000" + module + "sv00008086");
        utsname kernel{};
        uname(&kernel);
        const std::filesystem::path aliases = root / "lib/modules" / kernel.release / "modules.alias";
        create_directories(aliases.parent_path());
        std::ofstream{aliases, std::ios::app} << "alias pci:v00008086d0000" << module << "sv* " << module
                                              << '\n';
        bind(address, bound_to);
    }

    const std::filesystem::path root =
        std::filesystem::temp_directory_path() / ("meshtree-machine-" + std::to_string(getpid()));
};

} // namespace meshtree::dataplane::test
