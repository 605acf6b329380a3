#include "cli/show.hpp"

#include <algorithm>
#include <stdexcept>
#include <vector>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "cli/socket_option.hpp"
#include "cli/subjects.hpp"
#include "common/json_text.hpp"
#include "common/table.hpp"

namespace meshtree::cli {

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
    CommandLine line{"meshtree show", "SUBJECT [--json] [--socket PATH]",
                     fmt::format("Prints the state of a running switch.\n\n{}", help.text())};
    line.positional("SUBJECT", po::value(&name));
    line.add()("json", po::bool_switch(&as_json), "print JSON");
    add_socket_option(line, socket);
    if (!line.parse(args)) {
        return 0;
    }
    const auto subject = std::ranges::find(subjects(), name, &Subject::name);
    if (subject == subjects().end()) {
        throw std::invalid_argument{fmt::format(
            "{}; follow 'meshtree show' with one of: {}",
            name.empty() ? "a subject is missing" : "'" + name + "' is no subject", fmt::join(names, ", "))};
    }

    const nlohmann::json answer = ask_daemon(socket, subject->name);
    fmt::print("{}", as_json ? json_text(answer, 2) + '\n' : subject->text(answer));
    return 0;
}

} // namespace meshtree::cli
