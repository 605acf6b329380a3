// A daemon that dies leaves its kernel interfaces up, so its neighbours have to wait for missing Hellos.
// Under the service, it therefore keeps a file of `ip -batch` commands that take its links to other switches
// down. The unit runs the file whenever the daemon has ended, and a daemon that stops in good order empties
// it.
#pragma once

#include <filesystem>
#include <span>
#include <string>

namespace meshtree::daemon {

class ShutdownScript {
public:
    /// The path that the unit gives, if any. For the main thread, which also changes the environment.
    static std::filesystem::path wanted_at();

    /// It does nothing with an empty path.
    explicit ShutdownScript(std::filesystem::path path);
    ShutdownScript(const ShutdownScript&) = delete;
    ShutdownScript& operator=(const ShutdownScript&) = delete;
    ~ShutdownScript() { set({}); }

    /// Ports that are no kernel interfaces are left out.
    void set(std::span<const std::string> ports);

private:
    void write(const std::string& text);

    std::filesystem::path path_;
    std::string written_;
};

} // namespace meshtree::daemon
