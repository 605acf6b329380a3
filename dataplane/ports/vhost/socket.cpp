#include "ports/vhost/socket.hpp"

#include <fstream>
#include <map>
#include <mutex>
#include <stdexcept>

#include <fmt/core.h>
#include <sys/stat.h>

#include "meshtree/unix_socket.hpp"
#include "ports/vhost/library.hpp"
#include "runtime/dpdk_log.hpp"

namespace meshtree::dataplane {
namespace {

struct Registration {
    VhostSocket::Listener* listener;
    bool connected = false;
};

std::mutex registering;
std::map<std::string, Registration> registrations; // By path.

/// `call` gets the registration of the device's socket.
template <typename Call>
int with_registration(int device, Call call) {
    sockaddr_un address{};
    rte_vhost_get_ifname(device, address.sun_path, sizeof address.sun_path);
    const std::scoped_lock lock{registering};
    const auto found = registrations.find(address.sun_path);
    return found != registrations.end() && call(found->second) ? 0 : -1;
}

template <auto Method, typename... Arguments>
int tell(int device, Arguments... arguments) {
    return with_registration(device, [&](Registration& socket) {
        (socket.listener->*Method)(arguments...);
        return true;
    });
}

using Listener = VhostSocket::Listener;

const rte_vhost_device_ops callbacks{
    .new_device = [](int device) { return tell<&Listener::on_started>(device, device); },
    .destroy_device = [](int device) { tell<&Listener::on_stopped>(device); },
    .vring_state_changed =
        [](int device, std::uint16_t vring, int enabled) {
            return tell<&Listener::on_vring>(device, device, vring, enabled != 0);
        },
    // A port has one guest, so a second is turned away.
    .new_connection =
        [](int device) {
            return with_registration(
                device, [](Registration& socket) { return !std::exchange(socket.connected, true); });
        },
    .destroy_connection =
        [](int device) {
            with_registration(device, [](Registration& socket) {
                socket.listener->on_disconnected();
                return std::exchange(socket.connected, false);
            });
        }};

/// Whether a socket of this network namespace was bound to the path.
bool is_listed(const std::string& path) {
    std::ifstream sockets{"/proc/self/net/unix"};
    for (std::string line; std::getline(sockets, line);) {
        if (line.ends_with(' ' + path)) {
            return true;
        }
    }
    return false;
}

/// Removes the socket that a killed switch has left, and nothing else.
void clear_path(const std::string& path) {
    struct stat found{};
    if (lstat(path.c_str(), &found) != 0) {
        return;
    }
    if (!S_ISSOCK(found.st_mode)) {
        throw std::runtime_error{fmt::format("{} exists and is no socket; give iface another path", path)};
    }
    // Once the socket has been given to another user, only the kernel's list can tell.
    if (is_bound(path) || (errno == EACCES && is_listed(path))) {
        throw std::runtime_error{
            fmt::format("another program listens on {}; stop it, or add client=1 to connect to it", path)};
    }
    unlink(path.c_str());
}

} // namespace

VhostSocket::VhostSocket(VhostSettings settings, Listener& listener) : settings_{std::move(settings)} {
    if (const std::scoped_lock lock{registering}; !registrations.emplace(settings_.path, &listener).second) {
        throw std::runtime_error{
            fmt::format("{} is the socket of another port; give each its own", settings_.path)};
    }
    try {
        start();
    } catch (...) {
        stop();
        throw;
    }
}

VhostSocket::~VhostSocket() {
    stop();
}

void VhostSocket::start() const {
    const char* path = settings_.path.c_str();
    if (!settings_.client) {
        clear_path(settings_.path);
    }
    const std::uint64_t flags = RTE_VHOST_USER_NET_COMPLIANT_OL_FLAGS |
                                (settings_.client ? RTE_VHOST_USER_CLIENT : 0) |
                                (settings_.iommu ? RTE_VHOST_USER_IOMMU_SUPPORT : 0) |
                                (settings_.postcopy ? RTE_VHOST_USER_POSTCOPY_SUPPORT : 0);
    DpdkErrors errors;
    if (rte_vhost_driver_register(path, flags) != 0 ||
        rte_vhost_driver_callback_register(path, &callbacks) != 0 ||
        rte_vhost_driver_disable_features(path, settings_.tso ? 0 : virtio::host_tso) != 0 ||
        rte_vhost_driver_start(path) != 0) {
        errors.drop();
        throw std::system_error{errno, std::generic_category(),
                                fmt::format("cannot make the socket {}; see that its folder exists, and that "
                                            "the switch may write to it",
                                            path)};
    }
    // The mode comes first, as it may not be ours to change afterwards.
    if (!settings_.client && (settings_.mode || settings_.group)) {
        checked(chmod(path, settings_.mode.value_or(0660)), fmt::format("cannot set the mode of {}", path));
    }
    if (settings_.owner || settings_.group) {
        checked(lchown(path, settings_.owner.value_or(-1), settings_.group.value_or(-1)),
                fmt::format("cannot give {} to that owner or group without CAP_CHOWN", path));
    }
}

void VhostSocket::stop() const {
    rte_vhost_driver_unregister(settings_.path.c_str());
    const std::scoped_lock lock{registering};
    registrations.erase(settings_.path);
}

} // namespace meshtree::dataplane
