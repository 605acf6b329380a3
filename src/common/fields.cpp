#include "common/fields.hpp"

#include <algorithm>

#include <fmt/chrono.h>
#include <nlohmann/json.hpp>

#include "common/duration.hpp"
#include "common/json_text.hpp"
#include "common/safe_text.hpp"
#include "common/table.hpp"

namespace meshtree::cli {
namespace {

std::string read(const Field& field, const json& row) {
    return field.read ? field.read(row) : cell(member(row, field.key));
}

} // namespace

const json& member(const json& object, std::string_view key) {
    static const json null;
    const auto found = object.find(key);
    return found == object.end() ? null : *found;
}

std::string cell(const json& value, std::string_view separator) {
    if (value.is_null() || (value.is_array() && value.empty())) {
        return "-";
    }
    if (value.is_boolean()) {
        return value ? "yes" : "no";
    }
    if (value.is_array()) {
        std::string text;
        for (const json& item : value) {
            text.append(text.empty() ? "" : separator).append(cell(item));
        }
        return text;
    }
    return value.is_string() ? safe_text(value.get_ref<const std::string&>()) : json_text(value);
}

Field noted(std::string heading, std::string_view key, std::string_view note, std::string_view label) {
    return {std::move(heading), key, [=](const json& row) {
                const json& words = member(row, note);
                return cell(member(row, key)) +
                       (words.is_null() ? "" : fmt::format(" ({}{})", label, cell(words)));
            }};
}

Field named(std::string heading, std::string_view name, std::string_view mac) {
    return {std::move(heading), mac, [=](const json& row) {
                const std::string address = cell(member(row, mac));
                const std::string called = cell(member(row, name));
                return member(row, name).empty() || called.empty() || called == address
                           ? address
                           : fmt::format("{} ({})", called, address);
            }};
}

Field joined(std::string heading, std::string_view key, std::string_view separator) {
    return {std::move(heading), key, [=](const json& row) { return cell(member(row, key), separator); }};
}

Field duration(std::string heading, std::string_view key, Duration unit) {
    return {std::move(heading), key, [=](const json& row) {
                const json& count = member(row, key);
                return count.is_number() ? format_duration(unit * count.get<std::int64_t>()) : "-";
            }};
}

Field timestamp(std::string heading, std::string_view key) {
    return {std::move(heading), key, [=](const json& row) {
                const std::time_t microseconds = member(row, key);
                return fmt::format("{:%F %T}.{:06}", fmt::localtime(microseconds / 1'000'000),
                                   microseconds % 1'000'000);
            }};
}

std::string speed(const json& megabits) {
    if (megabits.is_null()) {
        return "-";
    }
    const auto number = megabits.get<double>();
    return number < 1000 ? fmt::format("{:g}M", number) : fmt::format("{:g}G", number / 1000);
}

std::string ago(const json& time_us) {
    using namespace std::chrono_literals;
    const std::int64_t seconds =
        std::chrono::system_clock::now().time_since_epoch() / 1s - time_us.get<std::int64_t>() / 1'000'000;
    for (const auto& [length, unit] : {std::pair{86'400, 'd'}, {3600, 'h'}, {60, 'm'}}) {
        if (seconds >= 2L * length) {
            return fmt::format("{}{} ago", seconds / length, unit);
        }
    }
    return fmt::format("{}s ago", std::max<std::int64_t>(seconds, 0));
}

Rows rows_of(const json& array, const Reader& key_of) {
    // Each row's key is made once, as there may be millions.
    std::vector<std::pair<std::string, const json*>> keys;
    for (const json& row : array) {
        keys.emplace_back(key_of ? key_of(row) : "", &row);
    }
    std::ranges::sort(keys);
    Rows rows(keys.size());
    std::ranges::transform(keys, rows.begin(), [](const auto& entry) { return entry.second; });
    return rows;
}

std::string table(const Rows& rows, std::vector<Field> fields) {
    std::erase_if(fields, [&](const Field& field) { return !rows.empty() && !rows[0]->contains(field.key); });
    std::vector<std::string> cells(fields.size());
    std::ranges::transform(fields, cells.begin(), &Field::heading);
    Table table{cells};
    for (const json* row : rows) {
        std::ranges::transform(fields, cells.begin(),
                               [row](const Field& field) { return read(field, *row); });
        table.add_row(cells);
    }
    return table.text();
}

std::string sheet(const json& object, const std::vector<Field>& fields) {
    Table table;
    for (const Field& field : fields) {
        if (object.contains(field.key)) {
            table.add_row({field.heading, read(field, object)});
        }
    }
    return table.text();
}

} // namespace meshtree::cli
