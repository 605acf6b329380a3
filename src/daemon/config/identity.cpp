#include "daemon/config/identity.hpp"

#include <array>
#include <climits>
#include <fstream>
#include <optional>
#include <stdexcept>

#include <unistd.h>

#include "common/mac_text.hpp"

namespace meshtree::daemon {
namespace {

bool can_name_a_switch(Mac mac) {
    return mac != Mac{} && !mac.is_group();
}

/// FNV-1a. Unlike std::hash, it will be the same after an upgrade.
std::uint64_t stable_hash(std::string_view text) {
    std::uint64_t hash = 0xcbf29ce484222325;
    for (const char c : text) {
        hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
    }
    return hash;
}

} // namespace

std::string host_name() {
    std::array<char, HOST_NAME_MAX + 1> name{};
    gethostname(name.data(), name.size() - 1);
    return name[0] == '\0' ? "meshtree" : name.data();
}

Mac parse_switch_mac(const std::string& text) {
    const Mac mac = read_mac(text).value_or(Mac{});
    if (!can_name_a_switch(mac)) {
        throw std::invalid_argument{
            fmt::format("'{}' is not a unicast MAC address; write one such as 02:00:00:00:00:01", text)};
    }
    return mac;
}

Mac default_switch_mac(std::span<const Mac> own_addresses, const std::filesystem::path& socket) {
    std::optional<Mac> lowest;
    for (const Mac mac : own_addresses) {
        if (can_name_a_switch(mac) && (!lowest || mac < *lowest)) {
            lowest = mac;
        }
    }
    if (lowest) {
        return *lowest;
    }
    std::string machine;
    std::ifstream{"/etc/machine-id"} >> machine;
    const std::string place = socket.empty() ? socket : weakly_canonical(absolute(socket));
    const std::uint64_t hash = stable_hash(fmt::format("{} {} {}", machine, host_name(), place));
    constexpr std::uint64_t group = 0x0100'0000'0000;
    constexpr std::uint64_t locally_administered = 0x0200'0000'0000;
    return Mac{((hash ^ hash >> 48) & ~group) | locally_administered};
}

} // namespace meshtree::daemon
