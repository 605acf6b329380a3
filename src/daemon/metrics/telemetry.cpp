#include "daemon/metrics/telemetry.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>
#include <rte_telemetry.h>
#include <rte_version.h>

#include "common/safe_text.hpp"

namespace meshtree::daemon {
namespace {

using nlohmann::json;

#if RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0)
constexpr auto add_number = rte_tel_data_add_dict_uint;
#else
constexpr auto add_number = rte_tel_data_add_dict_u64;
#endif

std::shared_ptr<StatusReader>& status_reader() {
    static auto* const reader = new std::shared_ptr<StatusReader>; // A thread may use it during exit().
    return *reader;
}

/// Of any byte beyond ASCII, DPDK 22.11 may make an escape that is not JSON.
std::string fitted(const json& value) {
    std::string text = safe_text(value.get<std::string>());
    std::erase_if(text, [](unsigned char byte) { return (byte & 0xc0) == 0x80; });
    std::ranges::replace_if(text, [](unsigned char byte) { return byte >= 0x80; }, '?');
    return text.substr(0, RTE_TEL_MAX_STRING_LEN - 1);
}

/// Telemetry has no truth values, so those are 0 and 1. Nulls and arrays are left out.
void fill(rte_tel_data* data, const json& object) {
    rte_tel_data_start_dict(data);
    for (const auto& [key, value] : object.items()) {
        if (value.is_string()) {
            rte_tel_data_add_dict_string(data, key.c_str(), fitted(value).c_str());
        } else if (value.is_boolean()) {
            add_number(data, key.c_str(), value == true ? 1 : 0);
        } else if (value.is_number()) {
            add_number(data, key.c_str(), value.get<std::uint64_t>());
        } else if (rte_tel_data* inner = value.is_object() ? rte_tel_data_alloc() : nullptr) {
            fill(inner, value);
            if (rte_tel_data_add_dict_container(data, key.c_str(), inner, 0) < 0) {
                rte_tel_data_free(inner);
            }
        }
    }
}

void bridge(const json& status, std::string_view /*parameter*/, rte_tel_data* data) {
    fill(data, status.at("bridge"));
}

void ports(const json& status, std::string_view /*parameter*/, rte_tel_data* data) {
    rte_tel_data_start_array(data, RTE_TEL_INT_VAL);
    for (const json& port : status.at("ports")) {
        rte_tel_data_add_array_int(data, port.at("number").get<int>());
    }
}

const json& row_of(const json& rows, std::string_view port) {
    auto found =
        std::find_if(rows.begin(), rows.end(), [&](const json& row) { return row.at("name") == port; });
    if (found == rows.end()) {
        found = std::find_if(rows.begin(), rows.end(),
                             [&](const json& row) { return row.at("number").dump() == port; });
    }
    if (found == rows.end()) {
        throw std::invalid_argument{"no such port"};
    }
    return *found;
}

void port(const json& status, std::string_view parameter, rte_tel_data* data) {
    json both = row_of(status.at("ports"), parameter);
    both.update(row_of(status.at("counters").at("ports"), parameter));
    fill(data, both);
}

void counters(const json& status, std::string_view /*parameter*/, rte_tel_data* data) {
    fill(data, status.at("counters"));
}

/// DPDK answers null for a command that fails.
template <auto Command>
int answer(const char* /*command*/, const char* parameter, rte_tel_data* data) {
    try {
        Command(*status_reader()->read(), parameter != nullptr ? parameter : "", data);
        return 0;
    } catch (const std::exception&) {
        return -1;
    }
}

} // namespace

void register_telemetry(std::shared_ptr<StatusReader> reader) {
    status_reader() = std::move(reader);
    rte_telemetry_register_cmd("/meshtree/bridge", answer<bridge>,
                               "Returns the switch and its root. Takes no parameters");
    rte_telemetry_register_cmd("/meshtree/ports", answer<ports>,
                               "Returns the numbers of the ports. Takes no parameters");
    rte_telemetry_register_cmd("/meshtree/port", answer<port>,
                               "Returns a port's state and counters. Parameters: its name or number");
    rte_telemetry_register_cmd("/meshtree/counters", answer<counters>,
                               "Returns the drops, and the protocol's and control core's counters");
}

} // namespace meshtree::daemon
