// What a management command gets, and what it gives back. Both live on the control core, so a response is not
// a value but a function that is called until it is done, and each call must be short.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include <nlohmann/json_fwd.hpp>

#include "meshtree/time.hpp"

namespace meshtree::daemon {

struct Request {
    /// Throws one line for the client.
    static Request parse(std::string_view line);

    // Each of these is empty if the key is absent or null, and throws if it holds something else.
    std::optional<std::string> text(std::string_view key) const; ///< A string, or a number as text.
    std::vector<std::string> texts(std::string_view key) const;  ///< An array of those.
    std::optional<std::uint64_t> number(std::string_view key, std::uint64_t most = UINT64_MAX) const;
    std::optional<bool> flag(std::string_view key) const;

    std::string command;
    std::string subject;                             ///< Of "show".
    std::vector<std::string> ports;                  ///< Names, or numbers as text.
    std::shared_ptr<const nlohmann::json> arguments; ///< The whole object.
};

/// When a response is to be called again.
struct Next {
    /// As soon as the client has taken the text, or never.
    Next(bool more_to_come) : more{more_to_come} {} // NOLINT(google-explicit-constructor)

    /// After `pause`, or sooner if `descriptor` is readable. The response must drain that descriptor itself.
    static Next not_yet(Duration pause = std::chrono::milliseconds{2}, int descriptor = -1) {
        Next next{true};
        next.pause = pause;
        next.descriptor = descriptor;
        return next;
    }

    bool more;
    std::optional<Duration> pause;
    int descriptor = -1;
};

/// Each call appends the next slice of one JSON value, if it has any, or throws what the client is to be
/// told. Until it has given some text it is a command under way, and is called even if its client has left.
/// After that, or if it streams, it is destroyed when its client leaves.
struct Response {
    using Source = std::function<Next(std::string& text)>;

    Response() = default;
    template <typename Function>
        requires std::is_invocable_r_v<Next, Function&, std::string&>
    Response(Function function) : source{std::move(function)} {} // NOLINT(google-explicit-constructor)

    static Response whole(const nlohmann::json& value);
    /// What each call appends, which may be any bytes, reaches the client as one chunk. It goes on for as
    /// long as the client stays, and is called only as fast as that reads.
    static Response stream(Source source);

    Source source;
    bool streams = false;
};

} // namespace meshtree::daemon
