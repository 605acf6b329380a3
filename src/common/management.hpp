// The management socket as its clients see it, and what they share with the daemon. A connection carries one
// line of JSON each way; docs/management.md has the requests.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include <nlohmann/json_fwd.hpp>
#include <sys/un.h>

#include "meshtree/time.hpp"

namespace meshtree {

inline constexpr int management_version = 1;

/// Where a daemon listens, and a client asks, when given no --socket.
std::filesystem::path default_socket_path();

/// Throws if the path is empty or too long for a socket.
sockaddr_un socket_address(const std::filesystem::path& path);

/// What `meshtree show SUBJECT --json` prints. Throws std::runtime_error if no daemon listens, if it refuses
/// the request, or if it is silent for as long as `patience`.
nlohmann::json ask_daemon(const std::filesystem::path& socket, std::string_view subject,
                          Duration patience = std::chrono::seconds{10});

/// Has the daemon carry out a command of `meshtree port`. Throws likewise.
void tell_daemon(const std::filesystem::path& socket, std::string_view command,
                 std::span<const std::string> ports);

} // namespace meshtree
