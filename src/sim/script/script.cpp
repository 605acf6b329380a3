#include "sim/script/script.hpp"

#include <algorithm>
#include <sstream>

#include "common/duration.hpp"
#include "common/text_file.hpp"
#include "sim/engine/names.hpp"
#include "sim/script/settings.hpp"
#include "sim/script/views.hpp"
#include "topology/formats.hpp"

namespace meshtree::sim {
namespace {

bool fits(std::string_view synopsis, std::size_t count) {
    const std::vector<std::string> words = split_words(std::string{synopsis});
    const auto optional =
        std::ranges::count_if(words, [](const std::string& word) { return word.starts_with('['); });
    return count + static_cast<std::size_t>(optional) >= words.size() &&
           (count <= words.size() || synopsis.ends_with("..."));
}

} // namespace

void Script::run_line(const std::string& line) {
    if (trim(line).starts_with('|')) {
        return;
    }
    transcript_ += line + '\n';
    const std::vector<std::string> words = split_words(line);
    if (words.empty()) {
        return;
    }
    const ScriptCommand& command = find_command(words.front());
    if (!fits(command.synopsis, words.size() - 1)) {
        throw std::invalid_argument{fmt::format("write '{} {}'", command.name, command.synopsis)};
    }
    command.run(*this, Words{words}.subspan(1));
    print_excuses();
    if (simulation_ && simulation_->checker().loops() != 0 && fault_.empty()) {
        fail(simulation_->checker().first_loop());
    }
}

const ScriptCommand& Script::find_command(const std::string& name) const {
    static const std::map<std::string, std::string> former{{"mend", "restore"},
                                                           {"dependants", "transit-neighbours"}};
    const std::string word = topology::lower_case(name);
    const std::string wanted = former.contains(word) ? former.at(word) : word;
    std::string names;
    for (const auto table : {parameters_.protocol.commands, commands()}) {
        if (const auto found = std::ranges::find(table, wanted, &ScriptCommand::name); found != table.end()) {
            return *found;
        }
    }
    for (const auto table : {commands(), parameters_.protocol.commands}) {
        for (const ScriptCommand& known : table) {
            names += fmt::format("{}{}", names.empty() ? "" : ", ", known.name);
        }
    }
    throw std::invalid_argument{
        fmt::format("'{}' is not a command; with {} there are {}", name, parameters_.protocol.name, names)};
}

void Script::run(const std::string& text) {
    std::istringstream lines{text};
    std::size_t number = 1;
    for (std::string line; std::getline(lines, line); ++number) {
        try {
            run_line(line);
        } catch (const std::exception& error) {
            throw std::invalid_argument{fmt::format("line {}: {}", number, error.what())};
        }
    }
    if (!simulation_) {
        throw std::invalid_argument{"the script runs nothing; give it a 'topology' and 'settle'"};
    }
}

Simulation& Script::simulation() {
    if (!topology_) {
        throw std::invalid_argument{"there is no network yet; begin with 'topology' or 'links'"};
    }
    if (!simulation_) {
        simulation_ = std::make_unique<Simulation>(*topology_, parameters_);
        simulation_->network().watch(*this);
        random_ = Random{parameters_.seed + 2};
    }
    return *simulation_;
}

void Script::on_turn(const Turn& turn) {
    if (!logging_) {
        return;
    }
    const NodeIndex node = turn.node;
    const std::string prefix =
        fmt::format("+{:<9} {}: ", format_duration(network().now() - log_start_), network().name(node));
    for (const Notice& notice : turn.effects.notices) {
        if (notice.level != Notice::Level::debug) {
            print(prefix + notice.text);
        }
    }
    if (turn.ports_changed && turn.old_tree_ports != network().view(node).tree_ports) {
        print(prefix + "floods to " + neighbours_text(network(), node, network().view(node).tree_ports));
    }
}

void Script::print(const std::string& lines) {
    std::istringstream in{lines};
    for (std::string line; std::getline(in, line);) {
        transcript_ += fmt::format("| {}\n", line);
    }
}

void Script::fail(const std::string& fault) {
    print("FAULT: " + fault);
    fault_ = fault_.empty() ? fault : fault_;
}

void Script::require_unstarted() const {
    if (simulation_) {
        throw std::invalid_argument{
            "the switches have started; move this line above all that makes things happen"};
    }
}

Parameters& Script::parameters() {
    require_unstarted();
    return parameters_;
}

NodeIndex Script::running_switch(const std::string& name) {
    const NodeIndex node = find_switch(network().topology(), name);
    if (!network().running(node)) {
        throw std::invalid_argument{fmt::format("switch '{}' is not running; 'start' it first", name)};
    }
    return node;
}

void Script::set(Words words) {
    require_unstarted();
    const auto setting = std::ranges::find(settings(), topology::lower_case(words[0]), &Setting::name);
    if (setting == settings().end()) {
        throw std::invalid_argument{
            fmt::format("'{}' is not a setting; see the model in 'meshtree sim --help'", words[0])};
    }
    setting->apply(parameters_, words[1]);
}

void Script::add_legacy(Words words) {
    if (words[1] != "rstp" && words[1] != "stp") {
        throw std::invalid_argument{fmt::format("'{}' is not rstp or stp", words[1])};
    }
    if (!topology_) {
        throw std::invalid_argument{"there is no network yet; begin with 'topology' or 'links'"};
    }
    find_switch(*topology_, words[0]);
    parameters().legacy[words[0]] = words[1] == "stp";
}

void Script::print_excuses() {
    if (!simulation_) {
        return;
    }
    const std::span<const Excuse> excuses = simulation_->checker().excuses();
    std::erase_if(open_loops_, [&](std::size_t loop) {
        if (excuses[loop].until != never) {
            print("that loop was " + scope_text(excuses[loop]));
        }
        return excuses[loop].until != never;
    });
    print(excuses_text(excuses.subspan(printed_excuses_)));
    for (; printed_excuses_ < excuses.size(); ++printed_excuses_) {
        if (excuses[printed_excuses_].until == never) {
            open_loops_.push_back(printed_excuses_);
        }
    }
}

void Script::set_fault(Words words, Network::Fault fault) {
    const std::size_t link = find_link(network().topology(), words);
    const bool reversed = sending_end(words) != network().wiring().links[link].a;
    network().set_fault(link, fault == Network::Fault::only_a_to_b && reversed ? Network::Fault::only_b_to_a
                                                                               : fault);
}

void Script::set_state(Words words, Network::State state) {
    const NodeIndex node = find_switch(network().topology(), words[0]);
    if (state != Network::State::frozen || network().running(node)) {
        network().set_state(node, state);
    }
}

End Script::sending_end(Words words) {
    const auto [a, b] = network().wiring().links[find_link(network().topology(), words)];
    return network().name(a.node) == words[0] ? a : b;
}

HostIndex Script::destination(const std::string& name) {
    if (name == "everyone" || name == "group") {
        return name == "group" ? Frame::group : Frame::everyone;
    }
    return name == "unknown" || name == "stranger" ? Frame::unknown : find_host(network(), name);
}

void Script::run_for(Duration time) {
    while (traffic_ > Duration{}) {
        const Duration gap = random_.exponential(traffic_);
        if (gap >= time) {
            break;
        }
        network().run_for(gap);
        time -= gap;
        const HostIndex source = random_.below(network().host_count());
        const HostIndex other = random_.below(network().host_count());
        network().traffic().send(source, random_.pick({Frame::everyone, Frame::unknown, other, other}));
    }
    network().run_for(time);
}

void Script::settle(Words words) {
    if (!words.empty() && words[0] != "exactly") {
        throw std::invalid_argument{"write 'settle' or 'settle exactly'"};
    }
    const Verdict verdict = simulation().settle();
    const Audit& audit = verdict.audit;
    print_excuses();
    const std::string blemishes =
        (audit.flooded != 0 ? fmt::format(", {} by flooding", audit.flooded) : "") +
        (audit.stale != 0 ? fmt::format(", {} table entries for hosts that are gone", audit.stale) : "");
    if (!verdict.fault.empty()) {
        fail(verdict.fault);
    } else if (!words.empty() && !blemishes.empty()) {
        fail(fmt::format("the tables are not exact: {} pairs{}", audit.pairs, blemishes));
    } else if (!verdict.limit.empty()) {
        print(fmt::format("{} of {} pairs undelivered{}{}", audit.undelivered, audit.pairs, blemishes,
                          verdict.quiet ? "" : ", and no rest"));
    } else {
        print(fmt::format("no loop; {} pairs served exactly once{}", audit.pairs, blemishes));
    }
}

} // namespace meshtree::sim
