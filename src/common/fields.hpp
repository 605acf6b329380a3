// From JSON to the cells of a table. Not every protocol has every key, so a field whose key is absent is left
// out, and one description of a subject serves them all.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include <nlohmann/json_fwd.hpp>

#include "meshtree/time.hpp"

namespace meshtree::cli {

using nlohmann::json;
using Reader = std::function<std::string(const json& row)>;
using Rows = std::vector<const json*>;

struct Field {
    std::string heading;
    std::string_view key;
    Reader read{}; ///< Without one, the key's value as it is.
};

/// Null if it is absent.
const json& member(const json& object, std::string_view key);
/// Printable, and "-" for nothing.
std::string cell(const json& value, std::string_view separator = ",");

/// "value (note)", or as much of that as there is.
Field noted(std::string heading, std::string_view key, std::string_view note, std::string_view label = "");
/// A switch, by its name if that is known, and by its address.
Field named(std::string heading, std::string_view name, std::string_view mac);
Field joined(std::string heading, std::string_view key, std::string_view separator);
Field duration(std::string heading, std::string_view key, Duration unit);
/// Of microseconds since 1970, in local time.
Field timestamp(std::string heading, std::string_view key);

/// As in "10G".
std::string speed(const json& megabits);
/// As in "5m ago", of microseconds since 1970.
std::string ago(const json& time_us);

/// In the order of `key_of`, or else as they are.
Rows rows_of(const json& array, const Reader& key_of = {});

/// A column for each field.
std::string table(const Rows& rows, std::vector<Field> fields);
/// A line for each field.
std::string sheet(const json& object, const std::vector<Field>& fields);

/// What `meshtree show` can show. One entry gives the help, the request and the table. A table is made from
/// the JSON that --json prints, so the two cannot disagree.
struct Subject {
    std::string_view name;
    std::string_view summary;
    std::string (*text)(const json& answer); ///< Null for hosts, which may be too many to hold.
};

} // namespace meshtree::cli
