#include "common/json_text.hpp"

#include <nlohmann/json.hpp>

#include "common/safe_text.hpp"

namespace meshtree {

std::string json_text(const nlohmann::json& value, int indent) {
    return safe_json(value.dump(indent, ' ', false, nlohmann::json::error_handler_t::replace));
}

std::string json_string(std::string_view text) {
    return json_text(text);
}

} // namespace meshtree
