#include "common/management.hpp"

#include <array>
#include <cstring>
#include <stdexcept>

#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <sys/socket.h>

#include "common/duration.hpp"
#include "common/json_text.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree {
namespace {

[[noreturn]] void fail(const std::string& path, Duration patience) {
    switch (const int error = errno) {
    case ENOENT:
    case ECONNREFUSED:
        throw std::runtime_error{
            fmt::format("no switch listens on {}; start meshtreed, or name its socket with --socket", path)};
    case EACCES:
        throw std::runtime_error{fmt::format("{} belongs to another user; run as that user", path)};
    case EAGAIN:
        throw std::runtime_error{fmt::format("the switch on {} did not answer in {}; see if it is stopped",
                                             path, format_duration(patience))};
    default:
        throw std::runtime_error{fmt::format("cannot talk to the switch on {}: {}", path, strerror(error))};
    }
}

std::string exchange(const std::string& path, const std::string& request, Duration patience) {
    const sockaddr_un address = socket_address(path);
    const Descriptor connection{checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket")};
    const auto microseconds = std::chrono::ceil<std::chrono::microseconds>(patience).count();
    const timeval limit{microseconds / 1'000'000, microseconds % 1'000'000};
    for (const int option : {SO_SNDTIMEO, SO_RCVTIMEO}) {
        checked(setsockopt(connection.get(), SOL_SOCKET, option, &limit, sizeof limit), "setsockopt");
    }
    if (connect(connection.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0 ||
        send(connection.get(), request.data(), request.size(), MSG_NOSIGNAL) < 0) {
        fail(path, patience);
    }

    std::string reply;
    std::array<char, 65536> buffer{};
    while (const ssize_t size = read(connection.get(), buffer.data(), buffer.size())) {
        if (size > 0) {
            reply.append(buffer.data(), static_cast<std::size_t>(size));
        } else if (errno != EINTR) {
            fail(path, patience);
        }
    }
    return reply;
}

nlohmann::json result_of(const std::filesystem::path& socket, nlohmann::json request, Duration patience) {
    request["version"] = management_version;
    auto reply = nlohmann::json::parse(exchange(socket, json_text(request) + '\n', patience), nullptr, false);
    if (reply.is_object() && reply.contains("result")) {
        return std::move(reply["result"]);
    }
    if (reply.is_object() && reply["error"].is_string()) {
        throw std::runtime_error{reply["error"].get<std::string>()};
    }
    throw std::runtime_error{
        fmt::format("no whole answer came from {}; see if meshtreed still runs there", socket.string())};
}

} // namespace

std::filesystem::path default_socket_path() {
    if (const char* const chosen = std::getenv("MESHTREE_SOCKET"); chosen != nullptr && *chosen != '\0') {
        return chosen;
    }
    if (access("/run/meshtree", W_OK) == 0) { // The service's, which may not write to /run.
        return "/run/meshtree/meshtree.sock";
    }
    if (access("/run", W_OK) == 0) {
        return "/run/meshtree.sock";
    }
    const char* const runtime = std::getenv("XDG_RUNTIME_DIR");
    if (runtime != nullptr && access(runtime, W_OK) == 0) {
        return std::filesystem::path{runtime} / "meshtree.sock";
    }
    return fmt::format("/tmp/meshtree-{}.sock", getuid());
}

sockaddr_un socket_address(const std::filesystem::path& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    if (path.empty() || path.native().size() >= sizeof address.sun_path) {
        throw std::runtime_error{fmt::format("'{}' cannot name a socket; choose a path of 1 to {} bytes",
                                             path.string(), sizeof address.sun_path - 1)};
    }
    path.native().copy(address.sun_path, sizeof address.sun_path - 1);
    return address;
}

nlohmann::json ask_daemon(const std::filesystem::path& socket, std::string_view subject, Duration patience) {
    return result_of(socket, {{"command", "show"}, {"subject", subject}}, patience);
}

void tell_daemon(const std::filesystem::path& socket, std::string_view command,
                 std::span<const std::string> ports) {
    result_of(socket, {{"command", command}, {"ports", std::vector(ports.begin(), ports.end())}},
              std::chrono::seconds{10});
}

} // namespace meshtree
