// The management socket as its clients see it, and what they share with the daemon. A connection carries one
// request, as a line of JSON, and its answer; docs/management.md has the forms.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include <nlohmann/json_fwd.hpp>
#include <sys/un.h>

#include "meshtree/descriptor.hpp"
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

/// One request, and its answer as it arrives. Everything throws as ask_daemon() does.
class DaemonCall {
public:
    static constexpr Duration forever = Duration::max();

    /// `arguments` is an object, or null for none. `patience` is for each silence, not for the whole.
    DaemonCall(std::filesystem::path socket, std::string_view command, const nlohmann::json& arguments,
               Duration patience = std::chrono::seconds{10});

    /// The next chunk of an answer that streams. Nothing at its end, or once `stop` is readable.
    std::optional<std::string> chunk(int stop = -1);
    /// Throws once `stop` is readable.
    nlohmann::json result(int stop = -1);
    /// For a result that is an array of objects, too long to hold. Each is given as JSON text.
    void each_row(const std::function<void(std::string_view row)>& take);

private:
    enum class Read : std::uint8_t { some, end, stopped };

    Read read_more(int stop = -1);
    /// Its length, without the newline, at the start of `unread_`. Nothing if stopped.
    std::optional<std::size_t> await_line(int stop = -1);
    [[noreturn]] void fail() const;
    [[noreturn]] void broken_off() const;

    std::filesystem::path path_;
    Duration patience_;
    Descriptor connection_;
    std::string unread_;
};

} // namespace meshtree
