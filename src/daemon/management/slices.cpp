#include "daemon/management/slices.hpp"

#include <nlohmann/json.hpp>

#include "common/json_text.hpp"

namespace meshtree::daemon {
namespace {

using nlohmann::json;

Response array(std::size_t size, std::size_t rows_per_slice, std::function<json(std::size_t)> row) {
    return [=, row = std::move(row), next = std::size_t{0}, before = '['](std::string& text) mutable {
        for (const std::size_t end = std::min(size, next + rows_per_slice); next < end; ++next) {
            if (const json value = row(next); !value.is_null()) {
                text += std::exchange(before, ',') + json_text(value);
            }
        }
        if (next == size) {
            text += before == '[' ? "[]" : "]";
        }
        return next < size;
    };
}

} // namespace

Response array_of(json rows) {
    constexpr std::size_t rows_per_slice = 16;
    const auto held = std::make_shared<json>(std::move(rows));
    return array(held->size(), rows_per_slice, [held](std::size_t at) { return std::move(held->at(at)); });
}

Response array_by_cursor(std::function<std::optional<std::uint64_t>(std::uint64_t, json& rows)> list) {
    return [list = std::move(list), cursor = std::uint64_t{0}, before = '['](std::string& text) mutable {
        json rows = json::array();
        const std::optional<std::uint64_t> next = list(cursor, rows);
        for (const json& row : rows) {
            text += std::exchange(before, ',') + json_text(row);
        }
        if (!next) {
            text += before == '[' ? "[]" : "]";
        }
        cursor = next.value_or(0);
        return next.has_value();
    };
}

Response array_by_port(PortSet ports, std::function<json(PortId)> row) {
    return array(ports.size(), 1, [ports, row = std::move(row)](std::size_t at) {
        return row(ports.nth(static_cast<unsigned>(at)));
    });
}

Response object_of(std::vector<std::pair<std::string_view, std::function<Response()>>> members) {
    return [members = std::move(members), next = std::size_t{0},
            current = Response{}](std::string& text) mutable {
        if (!current.source) {
            text += (next == 0 ? '{' : ',') + json_string(members.at(next).first) + ':';
            current = members[next++].second();
        }
        if (!current.source(text).more) {
            current = {};
        }
        const bool more = current.source || next < members.size();
        text += more ? "" : "}";
        return more;
    };
}

} // namespace meshtree::daemon
