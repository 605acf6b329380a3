#include "cli/watch.hpp"

#include <deque>

#include <fmt/chrono.h>

#include "cli/screen.hpp"
#include "cli/socket_option.hpp"
#include "cli/watcher.hpp"
#include "common/duration.hpp"
#include "common/fields.hpp"
#include "common/json_text.hpp"
#include "common/table.hpp"

namespace meshtree::cli {
namespace {

using namespace std::chrono_literals;

/// Three figures, as in "14.9M".
std::string brief(const json& rate) {
    if (rate.is_null()) {
        return "-";
    }
    auto value = rate.get<double>();
    std::string_view prefixes = " kMGT";
    for (; value >= 999.5 && prefixes.size() > 1; prefixes.remove_prefix(1)) {
        value /= 1000;
    }
    return fmt::format("{:.3g}{}", value, prefixes.substr(0, prefixes.front() == ' ' ? 0 : 1));
}

std::string time_of(const json& line) {
    const std::time_t microseconds = line.at("time_us");
    return fmt::format("{:%F %T}.{:06}", fmt::localtime(microseconds / 1'000'000), microseconds % 1'000'000);
}

std::string event_line(const json& event) {
    return fmt::format("{} {}{}{}\n", time_of(event), cell(event.at("event")),
                       event.at("port").is_null() ? "" : " port " + noted("", "port", "name").read(event),
                       event.at("detail").is_null() ? "" : ": " + cell(event.at("detail")));
}

std::string plain_lines(const json& line) {
    if (line.at("type") == "event") {
        return event_line(line);
    }
    std::string text;
    for (const json& port : line.at("ports")) {
        const auto rate = [&](const char* key) { return port.at(key).get<double>(); };
        text += fmt::format("{} rates port {}: rx {} frames/s {:.0f} bits/s, tx {} frames/s {:.0f} bits/s, "
                            "flooded {} frames/s, dropped {} frames/s\n",
                            time_of(line), noted("", "number", "name").read(port), rate("rx_frames_per_s"),
                            rate("rx_bits_per_s"), rate("tx_frames_per_s"), rate("tx_bits_per_s"),
                            rate("flooded_per_s"), rate("dropped_per_s"));
    }
    return text;
}

/// What the screen shows.
class Board {
public:
    void take(const json& lines) {
        constexpr std::size_t most_events = 200;
        rates_ = {};
        for (const json& line : lines) {
            if (line.at("type") == "rates") {
                rates_ = line.at("ports");
            } else if (line.at("event") != "view_decided") { // The view is published microseconds later.
                events_.push_front(event_line(line));
            }
        }
        events_.resize(std::min(events_.size(), most_events));
    }

    std::string text(const Watcher& watcher, std::size_t rows) const {
        constexpr std::size_t other_rows = 11; // Headings, gaps and a few events.
        std::string all = heading(watcher) + '\n' +
                          ports(watcher.status().at("ports"), std::max(rows, other_rows + 1) - other_rows) +
                          "\nEVENTS, THE LATEST FIRST\n";
        for (const std::string& event : events_) {
            all += event;
        }
        return all;
    }

private:
    static std::string heading(const Watcher& watcher) {
        const json& bridge = watcher.status().at("bridge");
        const char* state = bridge.at("settled") == true ? "settled" : "not settled";
        return fmt::format("{} runs {}: {}. Press q to end.\nRoot {}, {} hosts, {} topology changes, up {}\n",
                           named("", "name", "mac").read(bridge), cell(bridge.at("protocol")),
                           watcher.answers() ? state : "NO ANSWER",
                           named("", "root_name", "root_mac").read(bridge), cell(bridge.at("hosts")),
                           cell(bridge.at("topology_changes")), duration("", "uptime_s", 1s).read(bridge));
    }

    std::string ports(const json& all, std::size_t room) const {
        Table table{{"PORT", "NAME", "ROLE", "RX/s", "RX-b/s", "TX/s", "TX-b/s", "FLOOD/s", "DROP/s"}};
        for (std::size_t at = 0; at < std::min(all.size(), room); ++at) {
            const json& port = all[at];
            std::vector cells{cell(port.at("number")), cell(port.at("name")),
                              noted("", "role", "reason").read(port)};
            const auto row = std::find_if(rates_.begin(), rates_.end(), [&](const json& each) {
                return each.at("number") == port.at("number");
            });
            for (const char* key : {"rx_frames_per_s", "rx_bits_per_s", "tx_frames_per_s", "tx_bits_per_s",
                                    "flooded_per_s", "dropped_per_s"}) {
                cells.push_back(row == rates_.end() ? "-" : brief(row->at(key)));
            }
            table.add_row(std::move(cells));
        }
        return table.text() + (all.size() > room
                                   ? fmt::format("{} more ports need a taller window\n", all.size() - room)
                                   : "");
    }

    json rates_;
    std::deque<std::string> events_;
};

void print(const json& lines, bool as_json) {
    for (const json& line : lines) {
        fmt::print("{}", as_json ? json_text(line) + '\n' : plain_lines(line));
    }
    checked(std::fflush(stdout), "cannot write the output");
}

} // namespace

int watch(std::span<const std::string> args) {
    std::string socket;
    Duration interval = 1s;
    std::uint64_t count = 0;
    bool as_json = false;
    bool plain = false;
    CommandLine line{
        "meshtree watch", "[OPTIONS]",
        "Shows a running switch's rates and events until Ctrl-C: as a screen on a terminal, and\n"
        "otherwise as lines."};
    line.add()("interval", duration_value(&interval), "between two looks; 10ms to 1h");
    line.add()("count", number_value(&count), "print lines, and end after this many looks; 0 for never");
    line.add()("plain", po::bool_switch(&plain), "print lines on a terminal too");
    line.add()("json", po::bool_switch(&as_json), "print a JSON object on each line");
    add_socket_option(line, socket);
    if (!line.parse(args)) {
        return 0;
    }
    if (interval < 10ms || interval > 1h) {
        throw std::invalid_argument{
            fmt::format("--interval: {} is out of range; use 10ms to 1h", format_duration(interval))};
    }

    Watcher watcher{socket};
    const bool draws = !as_json && !plain && count == 0 && Screen::is_possible();
    Screen screen{draws};
    Board board;
    json lines = watcher.history();
    Instant next = std::chrono::steady_clock::now();
    for (std::uint64_t looks = 0; count == 0 || looks < count; ++looks) {
        if (draws) {
            board.take(lines);
            screen.show(board.text(watcher, Screen::rows()));
        }
        next = std::max<Instant>(next, std::chrono::steady_clock::now() - interval / 2) + interval;
        if (!screen.wait_until(next)) {
            break;
        }
        lines = watcher.look();
        if (!draws) {
            print(lines, as_json);
        }
    }
    return 0;
}

} // namespace meshtree::cli
