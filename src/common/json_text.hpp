// JSON as text. Names come from the wire and the kernel and need not be UTF-8, on which json::dump() throws.
#pragma once

#include <string>
#include <string_view>

#include <nlohmann/json_fwd.hpp>

namespace meshtree {

/// On one line unless `indent` is given. Bytes that are not UTF-8 become U+FFFD.
std::string json_text(const nlohmann::json& value, int indent = -1);
/// Any bytes as a JSON string, with its quotes.
std::string json_string(std::string_view text);

} // namespace meshtree
