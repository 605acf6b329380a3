#include "cli/operate.hpp"

#include <thread>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "cli/socket_option.hpp"
#include "common/duration.hpp"
#include "common/hold_length.hpp"
#include "common/safe_text.hpp"

namespace meshtree::cli {
namespace {

using namespace std::chrono_literals;
using Args = std::span<const std::string>;
using Words = std::vector<std::string>;
using nlohmann::json;

/// The bridge, once it has been at rest at two looks in a row. With transit neighbours that takes a hundred,
/// as a standard bridge further off may hold its BPDUs back for seconds.
json await_rest(const std::string& socket, Duration timeout) {
    const auto deadline = std::chrono::steady_clock::now() + timeout;
    for (unsigned looks = 0;;) {
        std::this_thread::sleep_for(100ms);
        json bridge = ask_daemon(socket, "bridge");
        looks = bridge.at("settled") ? looks + 1 : 0;
        const bool late = std::chrono::steady_clock::now() >= deadline;
        if (looks >= (late || bridge.at("dependants").empty() ? 2 : 100)) {
            return bridge;
        }
        if (late) {
            throw std::runtime_error{fmt::format(
                "the switch is draining, but has not settled in {}; 'meshtree watch' shows what is changing",
                format_duration(timeout))};
        }
    }
}

void send_request(const std::string& socket, std::string_view command, const json& arguments) {
    // A NIC may take many seconds to start.
    const json answer = DaemonCall{socket, command, arguments, 60s}.result();
    for (const std::string& line : answer.value("changes", Words{})) {
        fmt::print("{}\n", safe_text(line));
    }
    if (answer.contains("changes") && answer.at("changes").empty()) {
        fmt::print("nothing to change\n");
    }
    for (const std::string& line : answer.value("warnings", Words{})) {
        fmt::print(stderr, "meshtree: warning: {}\n", safe_text(line));
    }
    if (const std::size_t unsaved = answer.value("unsaved", Words{}).size();
        unsaved > 0 && !command.ends_with("drain")) {
        fmt::print(
            "unsaved: {} the file, and a restart would lose that; 'meshtree show config' prints it all\n",
            unsaved == 1 ? "1 setting differs from" : fmt::format("{} settings differ from", unsaved));
    }
}

void add_hold_option(CommandLine& line, std::string& length) {
    line.add()("hold,lull",
               po::value(&length)->value_name("TIME")->default_value(format_duration(Hold::usual)),
               "for how long all switches hold their hosts' floods while the tree moves, and with "
               "RSTP their unicast too; 0 for no wait (also --lull)");
}

/// Returns when the hold is over, and every switch has caught up.
void send_with_hold(const std::string& socket, std::string_view command, Duration hold) {
    send_request(socket, command, {{"lull_us", hold / 1us}});
    std::this_thread::sleep_for(2 * hold);
}

} // namespace

void send_command(const std::string& socket, std::string_view command, Args ports, Args settings) {
    send_request(socket, command,
                 {{"ports", Words(ports.begin(), ports.end())},
                  {"settings", Words(settings.begin(), settings.end())}});
}

int drain(Args args) {
    std::string socket;
    std::string hold;
    Duration timeout = 60s;
    CommandLine line{
        "meshtree drain", "[--hold TIME] [--timeout TIME] [--socket PATH]",
        "Moves traffic away from a running switch, and waits until it can be stopped without harm to\n"
        "any hosts but its own. It fails if a neighbour has no other way. 'meshtree undrain' undoes it."};
    add_hold_option(line, hold);
    line.add()("timeout", duration_value(&timeout), "how long to wait");
    add_socket_option(line, socket);
    if (!line.parse(args)) {
        return 0;
    }
    send_with_hold(socket, "drain", parse_hold(hold));
    const std::vector<unsigned> neighbours = await_rest(socket, timeout).at("dependants");
    if (!neighbours.empty()) {
        throw std::runtime_error{
            fmt::format("the switch is drained, but still forwards for the switches on "
                        "port{} {}, which would be cut off; cable another way round it, or accept that",
                        neighbours.size() > 1 ? "s" : "", fmt::join(neighbours, ", "))};
    }
    fmt::print("drained: only its own hosts still use this switch\n");
    return 0;
}

int undrain(Args args) {
    std::string socket;
    std::string hold;
    CommandLine line{"meshtree undrain", "[--hold TIME] [--socket PATH]",
                     "Lets traffic return to a switch that was drained."};
    add_hold_option(line, hold);
    add_socket_option(line, socket);
    if (line.parse(args)) {
        send_with_hold(socket, "undrain", parse_hold(hold));
    }
    return 0;
}

int flush(Args args) {
    Words ports;
    std::string socket;
    CommandLine line{"meshtree flush", "[PORT...] [--socket PATH]",
                     "Has a running switch forget the hosts that it has learned on these ports, or on all."};
    line.positional("PORT", po::value(&ports), -1);
    add_socket_option(line, socket);
    if (line.parse(args)) {
        send_command(socket, "flush", ports);
    }
    return 0;
}

int reload(Args args) {
    std::string socket;
    CommandLine line{
        "meshtree reload", "[--socket PATH]",
        "Has a running switch read its configuration file and its keys again, and make the changes\n"
        "that it finds. If either is bad, or a change takes a restart, nothing changes."};
    add_socket_option(line, socket);
    if (line.parse(args)) {
        send_command(socket, "reload");
    }
    return 0;
}

int set(Args args) {
    Words settings;
    std::string socket;
    CommandLine line{"meshtree set", "KEY=VALUE... [--socket PATH]",
                     "Changes a running switch's priority, protocol-rate or log-level."};
    line.positional("KEY=VALUE", po::value(&settings)->required(), -1);
    add_socket_option(line, socket);
    if (line.parse(args)) {
        send_command(socket, "set", {}, settings);
    }
    return 0;
}

} // namespace meshtree::cli
