#include "common/management.hpp"

#include <array>
#include <cstring>
#include <stdexcept>

#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <poll.h>
#include <sys/socket.h>

#include "common/duration.hpp"
#include "common/json_text.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree {
namespace {

using nlohmann::json;

/// Finds the objects of an array in text that arrives in pieces, without parsing them.
class RowScanner {
public:
    static constexpr int row_depth = 3; ///< In the reply, in its result.

    /// Whether `letter` belongs to a row. If so, and ended() is true, it is the row's last.
    bool take(char letter) {
        if (in_string_) {
            in_string_ = escaped_ || letter != '"';
            escaped_ = !escaped_ && letter == '\\';
        } else if (letter == '"') {
            in_string_ = true;
        } else if (letter == '{' || letter == '[') {
            ++depth_;
        } else if (letter == '}' || letter == ']') {
            return depth_-- >= row_depth;
        }
        return depth_ >= row_depth;
    }
    bool ended() const { return depth_ < row_depth; }

private:
    int depth_ = 0;
    bool in_string_ = false;
    bool escaped_ = false;
};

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

DaemonCall::DaemonCall(std::filesystem::path socket, std::string_view command, const json& arguments,
                       Duration patience)
    : path_{std::move(socket)}, patience_{patience},
      connection_{checked(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket")} {
    json request = arguments;
    request["version"] = management_version;
    request["command"] = command;
    const std::string line = json_text(request) + '\n';

    const sockaddr_un address = socket_address(path_);
    const auto microseconds = std::chrono::duration_cast<std::chrono::microseconds>(patience).count();
    const timeval limit{microseconds / 1'000'000, microseconds % 1'000'000};
    checked(setsockopt(connection_.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit), "setsockopt");
    if (connect(connection_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0 ||
        send(connection_.get(), line.data(), line.size(), MSG_NOSIGNAL) < 0) {
        fail();
    }
}

std::optional<std::string> DaemonCall::chunk(int stop) {
    const std::optional<std::size_t> length = await_line(stop);
    if (!length) {
        return std::nullopt;
    }
    const json head = json::parse(std::string_view{unread_}.substr(0, *length), nullptr, false);
    if (head.contains("result")) {
        return std::nullopt;
    }
    if (!head.contains("chunk") || !head["chunk"].is_number_unsigned()) {
        broken_off();
    }
    const auto size = head["chunk"].get<std::size_t>();
    while (unread_.size() - *length - 1 < size) {
        const Read read = read_more(stop);
        if (read == Read::stopped) {
            return std::nullopt;
        }
        if (read == Read::end) {
            unread_.clear();
            broken_off();
        }
    }
    std::string bytes = unread_.substr(*length + 1, size);
    unread_.erase(0, *length + 1 + size);
    return bytes;
}

json DaemonCall::result(int stop) {
    while (read_more(stop) == Read::some) {
    }
    json reply = json::parse(unread_, nullptr, false);
    if (!reply.contains("result")) {
        broken_off();
    }
    return std::move(reply["result"]);
}

void DaemonCall::each_row(const std::function<void(std::string_view row)>& take) {
    RowScanner scanner;
    std::string row;
    std::string rest; // All but the rows and their commas, which at the end is a reply like any other.
    bool cut = false;
    while (read_more() == Read::some) {
        for (const char letter : std::exchange(unread_, {})) {
            cut |= letter == '\n';
            if (cut || !scanner.take(letter)) {
                rest.append(letter == ',' && rest.ends_with('[') ? 0 : 1, letter);
                continue;
            }
            row += letter;
            if (scanner.ended()) {
                take(row);
                row.clear();
            }
        }
    }
    unread_ = std::move(rest);
    result();
}

DaemonCall::Read DaemonCall::read_more(int stop) {
    using std::chrono::milliseconds;
    const auto limit = std::chrono::ceil<milliseconds>(std::min<Duration>(patience_, std::chrono::days{20}));
    std::array<char, 65536> buffer;
    for (;;) {
        std::array waits{pollfd{connection_.get(), POLLIN}, pollfd{stop, POLLIN}};
        const int ready =
            poll(waits.data(), waits.size(), patience_ == forever ? -1 : static_cast<int>(limit.count()));
        if (waits[1].revents != 0) {
            return Read::stopped;
        }
        if (ready == 0) {
            errno = EAGAIN;
            fail();
        }
        const ssize_t size = ready < 0 ? -1 : read(connection_.get(), buffer.data(), buffer.size());
        if (size >= 0) {
            unread_.append(buffer.data(), static_cast<std::size_t>(size));
            return size > 0 ? Read::some : Read::end;
        }
        if (errno == ECONNRESET) { // It closed with some of the request unread, perhaps after saying why.
            return Read::end;
        }
        if (errno != EINTR) {
            fail();
        }
    }
}

std::optional<std::size_t> DaemonCall::await_line(int stop) {
    while (unread_.find('\n') == std::string::npos) {
        const Read read = read_more(stop);
        if (read == Read::stopped) {
            return std::nullopt;
        }
        if (read == Read::end) {
            broken_off();
        }
    }
    return unread_.find('\n');
}

void DaemonCall::fail() const {
    const std::string& path = path_.native();
    switch (const int error = errno) {
    case ENOENT:
    case ECONNREFUSED:
        throw std::runtime_error{
            fmt::format("no switch listens on {}; start meshtreed, or name its socket with --socket", path)};
    case EACCES:
        throw std::runtime_error{fmt::format("{} belongs to another user; run as that user", path)};
    case EAGAIN:
        throw std::runtime_error{fmt::format("the switch on {} did not answer in {}; see if it is stopped",
                                             path, format_duration(patience_))};
    default:
        throw std::runtime_error{fmt::format("cannot talk to the switch on {}: {}", path, strerror(error))};
    }
}

/// If the switch has said why, that is its last line.
void DaemonCall::broken_off() const {
    std::string_view last{unread_};
    last.remove_suffix(last.ends_with('\n') ? 1 : 0);
    const json reply = json::parse(last.substr(last.rfind('\n') + 1), nullptr, false);
    if (reply.contains("error") && reply["error"].is_string()) {
        throw std::runtime_error{reply["error"].get<std::string>()};
    }
    throw std::runtime_error{
        fmt::format("no whole answer came from {}; see if meshtreed still runs there", path_.string())};
}

json ask_daemon(const std::filesystem::path& socket, std::string_view subject, Duration patience) {
    return DaemonCall{socket, "show", {{"subject", subject}}, patience}.result();
}

} // namespace meshtree
