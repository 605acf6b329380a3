#include "common/command_line.hpp"

#include <charconv>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "common/duration.hpp"

namespace meshtree {
namespace {

constexpr unsigned help_width = 100;

/// Boost's own notify() cannot say which option a notifier refused.
void notify(const po::options_description& options, const po::variables_map& values, const char* prefix) {
    for (const auto& option : options.options()) {
        const po::variable_value& value = values[option->long_name()];
        const std::string name = prefix + option->long_name();
        if (value.empty() && option->semantic()->is_required()) {
            throw po::error{name + " is missing"};
        }
        try {
            if (!value.empty()) {
                option->semantic()->notify(value.value());
            }
        } catch (const std::invalid_argument& error) {
            throw std::invalid_argument{fmt::format("{}: {}", name, error.what())};
        }
    }
}

} // namespace

CommandLine::CommandLine(std::string command, std::string synopsis, std::string summary)
    : command_{std::move(command)}, synopsis_{std::move(synopsis)}, summary_{std::move(summary)},
      options_{"Options", help_width} {
    add()("help,h", "print this help");
}

void CommandLine::positional(const char* name, const po::value_semantic* value, int count) {
    arguments_.add_options()(name, value);
    positions_.add(name, count);
}

bool CommandLine::parse(std::span<const std::string> args) {
    namespace style = po::command_line_style;
    po::options_description all;
    all.add(options_).add(arguments_);
    try {
        po::store(po::command_line_parser{std::vector<std::string>{args.begin(), args.end()}}
                      .options(all)
                      .positional(positions_)
                      .style(style::default_style & ~style::allow_guessing)
                      .run(),
                  values_);
        if (given("help")) {
            std::cout << fmt::format("Usage: {} {}\n\n{}\n\n", command_, synopsis_, summary_) << options_;
            return false;
        }
        notify(arguments_, values_, "");
        notify(options_, values_, "--");
    } catch (const po::too_many_positional_options_error&) {
        throw std::invalid_argument{fmt::format("too many arguments; usage: {} {}", command_, synopsis_)};
    } catch (const po::error& error) {
        throw std::invalid_argument{fmt::format("{}; see '{} --help'", error.what(), command_)};
    }
    return true;
}

void CommandLine::parse_config(const std::string& text) {
    std::istringstream stream{text};
    try {
        po::store(po::parse_config_file(stream, options_), values_);
        notify(options_, values_, "");
    } catch (const po::error& error) {
        throw std::invalid_argument{fmt::format("{}; write 'option = value' with the options of '{} --help'",
                                                error.what(), command_)};
    }
}

bool CommandLine::given(const std::string& name) const {
    return values_.contains(name) && !values_[name].defaulted();
}

po::typed_value<std::string>* duration_value(Duration* target) {
    // The default is shown rounded, so it must not be read back.
    const std::string shown = format_duration(*target);
    return po::value<std::string>()
        ->value_name("TIME")
        ->default_value(fmt::format("{}ns", target->count()), shown)
        ->notifier([target](const std::string& text) { *target = parse_duration(text); });
}

std::uint64_t parse_number(const std::string& text, std::uint64_t least, std::uint64_t most) {
    std::uint64_t number = 0;
    const char* const last = text.data() + text.size();
    const auto [end, error] = std::from_chars(text.data(), last, number);
    if (error != std::errc{} || end != last || number < least || number > most) {
        throw std::invalid_argument{
            fmt::format("'{}' is not a whole number from {} to {}", text, least, most)};
    }
    return number;
}

} // namespace meshtree
