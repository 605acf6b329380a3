#include "cli/show.hpp"

#include <algorithm>
#include <stdexcept>
#include <vector>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "cli/listings.hpp"
#include "cli/socket_option.hpp"
#include "cli/subjects.hpp"
#include "common/json_text.hpp"
#include "common/mac_text.hpp"
#include "common/table.hpp"

namespace meshtree::cli {
namespace {

void add_filters(CommandLine& line, nlohmann::json& request) {
    using Text = const std::string&;
    const auto value = [](const char* name, auto set) {
        return po::value<std::string>()->value_name(name)->notifier(set);
    };
    // clang-format off
    line.add_group("For hosts")
        ("mac", value("MAC", [&](Text text) { request["mac"] = to_string(parse_mac(text)); }),
         "only this address")
        ("vlan", value("N", [&](Text text) { request["vlan"] = parse_number(text, 0, 4095); }),
         "only this VLAN; 0 for none")
        ("port", value("PORT", [&](Text text) { request["port"] = text; }),
         "only those at this port, by name or number");
    // clang-format on
}

} // namespace

int show(std::span<const std::string> args) {
    Table help;
    std::vector<std::string_view> names;
    for (const Subject& subject : subjects()) {
        help.add_row({"", std::string{subject.name}, std::string{subject.summary}});
        names.push_back(subject.name);
    }

    std::string name;
    std::string socket;
    bool as_json = false;
    CommandLine line{"meshtree show", "SUBJECT [OPTIONS]",
                     fmt::format("Prints the state of a running switch.\n\n{}", help.text())};
    line.positional("SUBJECT", po::value(&name));
    line.add()("json", po::bool_switch(&as_json), "print JSON");
    add_socket_option(line, socket);
    nlohmann::json request;
    add_filters(line, request);
    if (!line.parse(args)) {
        return 0;
    }
    const auto subject = std::ranges::find(subjects(), name, &Subject::name);
    if (subject == subjects().end()) {
        throw std::invalid_argument{fmt::format(
            "{}; follow 'meshtree show' with one of: {}",
            name.empty() ? "a subject is missing" : "'" + name + "' is no subject", fmt::join(names, ", "))};
    }
    if (!request.empty() && name != "hosts") {
        throw std::invalid_argument{
            fmt::format("--{} goes with 'meshtree show hosts' only; leave it out", request.begin().key())};
    }

    request["subject"] = name;
    DaemonCall call{socket, "show", request};
    if (as_json && (name == "hosts" || name == "registrations")) {
        print_json_rows(call);
    } else if (name == "hosts") {
        print_hosts(call);
    } else {
        const nlohmann::json answer = call.result();
        fmt::print("{}", as_json ? json_text(answer, 2) + '\n' : subject->text(answer));
    }
    return 0;
}

} // namespace meshtree::cli
