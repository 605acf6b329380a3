#include "common/command_line.hpp"

#include <algorithm>
#include <charconv>
#include <iostream>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "common/duration.hpp"
#include "common/setting.hpp"
#include "common/text_file.hpp"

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

bool suits_a_file(const po::option_description& option) {
    return option.semantic()->max_tokens() != 0 && option.long_name() != "config";
}

} // namespace

CommandLine::CommandLine(std::string command, std::string synopsis, std::string summary)
    : command_{std::move(command)}, synopsis_{std::move(synopsis)}, summary_{std::move(summary)},
      options_{"Options", help_width} {
    add()("help,h", "print this help");
}

po::options_description_easy_init CommandLine::add_group(const std::string& heading) {
    return groups_.emplace_back(heading, help_width).add_options();
}

void CommandLine::positional(const char* name, const po::value_semantic* value, int count) {
    arguments_.add_options()(name, value);
    positions_.add(name, count);
}

bool CommandLine::parse(std::span<const std::string> args) {
    namespace style = po::command_line_style;
    for (const po::options_description& group : std::exchange(groups_, {})) {
        options_.add(group);
    }
    po::options_description all;
    all.add(options_).add(arguments_);
    try {
        store(po::command_line_parser{std::vector<std::string>{args.begin(), args.end()}}
                  .options(all)
                  .positional(positions_)
                  .style(style::default_style & ~style::allow_guessing)
                  .run());
        if (given("help")) {
            std::cout << fmt::format("Usage: {} {}\n\n{}\n\n", command_, synopsis_, trim(summary_))
                      << options_;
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

void CommandLine::parse_config(const std::string& file, const std::string& text) {
    po::parsed_options all{&options_};
    std::istringstream lines{text};
    std::string line;
    for (unsigned number = 1; std::getline(lines, line); ++number) {
        try {
            if (const auto setting = parse_setting(line)) {
                const po::option option{setting->key, {setting->value}};
                check_setting(option, all);
                all.options.push_back(option);
            }
        } catch (const std::exception& error) {
            throw std::invalid_argument{fmt::format("{}:{}: {}", file, number, error.what())};
        }
    }
    store(all);
    notify(options_, values_, "");
}

/// An option that has been stored already stays as it is.
void CommandLine::store(const po::parsed_options& parsed) {
    po::store(parsed, values_);
    decltype(texts_) texts;
    for (const po::option& option : parsed.options) {
        if (const auto* known = options_.find_nothrow(option.string_key, false);
            known != nullptr && suits_a_file(*known)) {
            texts[option.string_key].push_back(option.value.empty() ? "yes" : option.value.front());
        }
    }
    texts_.merge(texts);
}

void CommandLine::check_setting(const po::option& setting, const po::parsed_options& earlier) const {
    const std::string& key = setting.string_key;
    const po::option_description* option = options_.find_nothrow(key, false);
    if (option == nullptr || !suits_a_file(*option)) {
        std::vector<std::string> names;
        for (const auto& each : options_.options()) {
            if (suits_a_file(*each)) {
                names.push_back(each->long_name());
            }
        }
        throw std::invalid_argument{
            fmt::format("'{}' is no option for a file, and the nearest is '{}'; see '{} --help'", key,
                        nearest(key, names), command_)};
    }
    // Trying each value by itself lets an error name its line. The variables are all set again afterwards.
    boost::any value;
    option->semantic()->parse(value, setting.value, false);
    const bool is_list = value.type() == typeid(std::vector<std::string>);
    if (!is_list && std::ranges::count(earlier.options, key, &po::option::string_key) > 0) {
        throw std::invalid_argument{fmt::format("'{}' is set twice; keep one", key)};
    }
    option->semantic()->notify(value);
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
