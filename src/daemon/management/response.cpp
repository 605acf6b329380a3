#include "daemon/management/response.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "common/json_text.hpp"
#include "common/management.hpp"

namespace meshtree::daemon {
namespace {

using nlohmann::json;

/// Null if there is none. Throws unless it `fits`.
template <typename Test>
const json* argument(const Request& request, std::string_view key, std::string_view what, Test fits) {
    if (!request.arguments) {
        return nullptr;
    }
    const auto found = request.arguments->find(key);
    if (found == request.arguments->end() || found->is_null()) {
        return nullptr;
    }
    if (!fits(*found)) {
        throw std::invalid_argument{fmt::format(R"("{}" is {})", key, what)};
    }
    return &*found;
}

bool is_word(const json& value) {
    return value.is_string() || value.is_number();
}

std::string word(const json& value) {
    return value.is_string() ? value.get<std::string>() : json_text(value);
}

/// No flag or file can hold one. The kernel would take a name to end there, and so would an error message.
bool has_escaped_nul(std::string_view line) {
    for (std::size_t at = line.find('\\'); at != std::string_view::npos; at = line.find('\\', at + 2)) {
        if (line.substr(at + 1).starts_with("u0000")) {
            return true;
        }
    }
    return false;
}

void check_version(const json& version) {
    if (version.is_number_unsigned() && version > management_version) {
        throw std::invalid_argument{
            fmt::format("the request is of management version {}, and this switch knows only version {}; "
                        "restart it with the newer meshtreed, or use the meshtree that came with it",
                        json_text(version), management_version)};
    }
    if (version != management_version) {
        throw std::invalid_argument{fmt::format(
            R"(a request names its "version", and this switch takes version {})", management_version)};
    }
}

} // namespace

Request Request::parse(std::string_view line) {
    const auto fields = std::make_shared<json>(json::parse(line, nullptr, false));
    if (!fields->is_object()) {
        throw std::invalid_argument{"a request is a JSON object on one line"};
    }
    check_version((*fields)["version"]);
    if (has_escaped_nul(line)) {
        throw std::invalid_argument{"a request's strings cannot hold U+0000; leave it out"};
    }
    const json& command = (*fields)["command"];
    if (!command.is_string() || (command == "show" && !(*fields)["subject"].is_string())) {
        throw std::invalid_argument{R"(a request has a "command" and, if that is "show", a "subject")"};
    }
    Request request{.command = command, .arguments = fields};
    request.subject = request.text("subject").value_or("");
    request.ports = request.texts("ports");
    return request;
}

std::optional<std::string> Request::text(std::string_view key) const {
    const json* value = argument(*this, key, "a string or a number", is_word);
    return value != nullptr ? std::optional{word(*value)} : std::nullopt;
}

std::vector<std::string> Request::texts(std::string_view key) const {
    const json* array = argument(*this, key, "an array of strings or numbers", [](const json& value) {
        return value.is_array() && std::all_of(value.begin(), value.end(), is_word);
    });
    std::vector<std::string> words;
    if (array != nullptr) {
        std::transform(array->begin(), array->end(), std::back_inserter(words), word);
    }
    return words;
}

std::optional<std::uint64_t> Request::number(std::string_view key, std::uint64_t most) const {
    const json* value =
        argument(*this, key, fmt::format("a whole number from 0 to {}", most), [most](const json& given) {
            return given.is_number_unsigned() && given.get<std::uint64_t>() <= most;
        });
    return value != nullptr ? std::optional{value->get<std::uint64_t>()} : std::nullopt;
}

std::optional<bool> Request::flag(std::string_view key) const {
    const json* value =
        argument(*this, key, "true or false", [](const json& given) { return given.is_boolean(); });
    return value != nullptr ? std::optional{value->get<bool>()} : std::nullopt;
}

Response Response::whole(const json& value) {
    return [all = json_text(value)](std::string& text) {
        text += all;
        return false;
    };
}

Response Response::stream(Source source) {
    Response answer{std::move(source)};
    answer.streams = true;
    return answer;
}

} // namespace meshtree::daemon
