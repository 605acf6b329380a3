#include "cli/listings.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <sstream>

#include <nlohmann/json.hpp>

#include "common/fields.hpp"
#include "common/mac_text.hpp"
#include "common/safe_text.hpp"

namespace meshtree::cli {
namespace {

struct Host {
    std::uint16_t vlan;
    std::uint32_t place;
    Mac mac;
};

std::string last_move(const json& place) {
    const json& move = member(place, "last_move");
    if (move.is_null()) {
        return "-";
    }
    const json& name = move.at("switch_name");
    return fmt::format("{}, from {}", ago(move.at("time_us")),
                       !move.at("port").is_null() ? "port " + cell(move.at("port"))
                       : name.is_null()           ? "another switch"
                                                  : "switch " + cell(name));
}

/// The last columns of the table: the heading, and then a line for each place.
std::vector<std::string> columns_of(const std::map<json, std::uint32_t>& places) {
    Rows rows(places.size());
    for (const auto& [place, number] : places) {
        rows[number] = &place;
    }
    const auto port = [](const json& place) {
        return cell(member(place, "port")) + (member(place, "static") == true ? " (static)" : "");
    };
    const bool moves =
        std::ranges::any_of(rows, [](const json* row) { return !member(*row, "last_move").is_null(); });
    std::istringstream text{table(rows, {{"PORT", "port", port},
                                         named("SWITCH", "switch_name", "switch_mac"),
                                         moves ? Field{"LAST-MOVE", "last_move", last_move} : Field{}})};
    std::vector<std::string> lines;
    for (std::string line; std::getline(text, line);) {
        lines.push_back(line);
    }
    return lines;
}

} // namespace

void print_json_rows(DaemonCall& call) {
    char before = '[';
    call.each_row(
        [&](std::string_view row) { fmt::print("{}\n  {}", std::exchange(before, ','), safe_json(row)); });
    fmt::print("{}]\n", before == '[' ? '[' : '\n');
}

void print_hosts(DaemonCall& call) {
    std::deque<Host> hosts;
    std::map<json, std::uint32_t> places;
    call.each_row([&](std::string_view text) {
        json row = json::parse(text);
        Host host{.vlan = row.at("vlan"), .mac = parse_mac(row.at("mac").get_ref<const std::string&>())};
        row.erase("vlan");
        row.erase("mac");
        host.place = places.try_emplace(std::move(row), places.size()).first->second;
        hosts.push_back(host);
    });
    std::ranges::sort(hosts, {}, [](const Host& host) { return std::pair{host.vlan, host.mac}; });

    const std::vector<std::string> columns = columns_of(places);
    fmt::print("{:17}  VLAN  {}\n", "MAC", columns.front());
    for (const Host& host : hosts) {
        fmt::print("{}  {:>4}  {}\n", to_string(host.mac), host.vlan == 0 ? "-" : std::to_string(host.vlan),
                   columns[host.place + 1]);
    }
}

} // namespace meshtree::cli
