#include "ports/vhost/settings.hpp"

#include <array>
#include <charconv>
#include <sstream>
#include <stdexcept>

#include <fmt/core.h>
#include <grp.h>
#include <pwd.h>
#include <sys/un.h>

namespace meshtree::dataplane {
namespace {

std::optional<unsigned> number_in(const std::string& text, int base = 10) {
    unsigned number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
    return error == std::errc{} && end == text.data() + text.size() ? std::optional{number} : std::nullopt;
}

unsigned required(std::optional<unsigned> number, unsigned most, std::string_view remedy) {
    if (!number || *number > most) {
        throw std::invalid_argument{std::string{remedy}};
    }
    return *number;
}

/// A user's or a group's, by name or by number.
template <typename Entry>
std::optional<unsigned> id_of(const std::string& name, unsigned Entry::* id,
                              int (*find)(const char*, Entry*, char*, std::size_t, Entry**)) {
    std::array<char, 1 << 16> room{};
    Entry entry{};
    Entry* found = nullptr;
    find(name.c_str(), &entry, room.data(), room.size(), &found);
    return found != nullptr ? entry.*id : number_in(name);
}

void set_argument(VhostSettings& settings, const std::string& key, const std::string& value) {
    constexpr unsigned highest_id = UINT32_MAX - 1;
    const auto flag = [&] { return required(number_in(value), UINT16_MAX, "use 0 or 1") != 0; };
    if (key == "iface") {
        settings.path = value;
    } else if (key == "client") {
        settings.client = flag();
    } else if (key == "tso") {
        settings.tso = flag();
    } else if (key == "iommu-support") {
        settings.iommu = flag();
    } else if (key == "postcopy-support") {
        settings.postcopy = flag();
    } else if (key == "owner") {
        settings.owner =
            required(id_of(value, &passwd::pw_uid, getpwnam_r), highest_id, "there is no such user");
    } else if (key == "group") {
        settings.group =
            required(id_of(value, &group::gr_gid, getgrnam_r), highest_id, "there is no such group");
    } else if (key == "mode") {
        settings.mode = required(number_in(value, 8), 0777, "write it in octal, as in 0660");
    } else if (key == "queues") { // The guest chooses how many it has.
        required(number_in(value), most_guest_queues, fmt::format("use at most {}", most_guest_queues));
    } else if (key == "linear-buffer" || key == "ext-buffer" || key == "legacy-ol-flags") {
        flag(); // They say how the driver lays out its mbufs.
    } else {
        throw std::invalid_argument{
            "the arguments are iface, client, owner, group, mode, tso, iommu-support and "
            "postcopy-support"};
    }
}

} // namespace

VhostSettings VhostSettings::parse(const std::string& name, const std::string& arguments) {
    const auto error = [&](const std::string& text) {
        return std::runtime_error{fmt::format("port '{}': {}", name, text)};
    };
    VhostSettings settings;
    std::istringstream words{arguments};
    for (std::string word; std::getline(words, word, ',');) {
        const std::size_t equals = word.find('=');
        try {
            if (!word.empty()) {
                set_argument(settings, word.substr(0, equals),
                             equals != word.npos ? word.substr(equals + 1) : "");
            }
        } catch (const std::invalid_argument& remedy) {
            throw error(fmt::format("'{}' will not do; {}", word, remedy.what()));
        }
    }
    if (settings.path.empty() || settings.path.size() >= sizeof(sockaddr_un::sun_path)) {
        throw error(fmt::format(
            "give the path of its socket, in at most {} bytes, as in {},iface=/run/meshtree/vm1.sock",
            sizeof(sockaddr_un::sun_path) - 1, name));
    }
    if (settings.client && (settings.owner || settings.group || settings.mode)) {
        throw error("with client=1 the other side makes the socket; leave out owner, group and mode");
    }
    return settings;
}

} // namespace meshtree::dataplane
