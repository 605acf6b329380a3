// A namespace is made by moving into it, and kept by opening it before moving on.
#include "lab/namespaces.hpp"

#include <csignal>
#include <cstring>
#include <set>
#include <stdexcept>
#include <thread>

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/nsfs.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>

namespace meshtree::lab {
namespace {

using Identity = std::pair<dev_t, ino_t>;

/// Zeros if there is no such file.
Identity identity(const std::string& path) {
    struct stat found{};
    return stat(path.c_str(), &found) == 0 ? Identity{found.st_dev, found.st_ino} : Identity{};
}

bool write_setting(const char* path, const std::string& text) {
    const Descriptor file{open(path, O_WRONLY | O_CLOEXEC)};
    return file && write(file.get(), text.data(), text.size()) >= 0;
}

void become_root_of_a_user_namespace() {
    const std::string user = fmt::format("0 {} 1", geteuid());
    const std::string group = fmt::format("0 {} 1", getegid());
    if (unshare(CLONE_NEWUSER | CLONE_NEWNET) < 0 || !write_setting("/proc/self/setgroups", "deny") ||
        !write_setting("/proc/self/uid_map", user) || !write_setting("/proc/self/gid_map", group)) {
        throw std::runtime_error{fmt::format(
            "a lab needs root or a user namespace, and this system refuses one ({}); use sudo, or allow them "
            "with the sysctls user.max_user_namespaces and kernel.unprivileged_userns_clone",
            std::strerror(errno))};
    }
}

} // namespace

Namespaces::Namespaces(std::size_t nodes) {
    if (unshare(CLONE_NEWNET) < 0) {
        become_root_of_a_user_namespace();
    }
    while (nodes_.size() < nodes) {
        nodes_.emplace_back(
            checked(open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC), "cannot hold a namespace"));
        checked(unshare(CLONE_NEWNET), "cannot make a network namespace (see user.max_net_namespaces)");
    }
}

std::string Namespaces::path(std::size_t node) const {
    if (node == nodes_.size()) {
        return fmt::format("/proc/{}/ns/net", getpid());
    }
    return fmt::format("/proc/{}/fd/{}", getpid(), nodes_.at(node).get());
}

void Namespaces::evict(pid_t spared) const {
    std::set<Identity> ours;
    for (std::size_t node = 0; node < nodes_.size(); ++node) {
        ours.insert(identity(path(node)));
    }
    ours.erase(Identity{});
    // A process may fork as it is killed, so look again until none is left.
    bool found = true;
    for (int round = 0; found && round < 200; ++round) {
        found = false;
        for (const auto& entry : std::filesystem::directory_iterator{"/proc"}) {
            const auto pid = static_cast<pid_t>(std::strtol(entry.path().filename().c_str(), nullptr, 10));
            if (pid > 0 && pid != spared && ours.contains(identity(entry.path() / "ns/net"))) {
                found = kill(pid, SIGKILL) == 0 || found;
            }
        }
        std::this_thread::sleep_for(std::chrono::milliseconds{found ? 10 : 0});
    }
}

void enter_namespace(const std::string& path) {
    constexpr std::string_view failure = "cannot enter the lab's namespace";
    const Descriptor network{checked(open(path.c_str(), O_RDONLY | O_CLOEXEC), failure)};
    if (setns(network.get(), CLONE_NEWNET) < 0) {
        const Descriptor user{checked(ioctl(network.get(), NS_GET_USERNS), failure)};
        checked(setns(user.get(), CLONE_NEWUSER), failure);
        checked(setns(network.get(), CLONE_NEWNET), failure);
    }
}

void mount_own_view(const std::filesystem::path& hosts_file) {
    if (unshare(CLONE_NEWNS) < 0 || mount("", "/", nullptr, MS_SLAVE | MS_REC, nullptr) < 0) {
        return;
    }
    mount("sysfs", "/sys", "sysfs", MS_NOSUID | MS_NODEV | MS_NOEXEC, nullptr);
    if (!hosts_file.empty()) {
        mount(hosts_file.c_str(), "/etc/hosts", nullptr, MS_BIND, nullptr);
    }
}

} // namespace meshtree::lab
