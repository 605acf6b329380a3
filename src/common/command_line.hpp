// One command's options, on Boost.ProgramOptions, with what every command needs and Boost leaves out: --help,
// errors that name the remedy, no guessing of abbreviations, and numbers that do not wrap round.
#pragma once

#include <concepts>
#include <cstdint>
#include <limits>
#include <list>
#include <map>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include <boost/program_options.hpp>

#include "meshtree/time.hpp"

namespace meshtree {

namespace po = boost::program_options;

class CommandLine {
public:
    /// For example "meshtree sim", "TOPOLOGY [OPTIONS]" and a sentence or two.
    CommandLine(std::string command, std::string synopsis, std::string summary);

    /// add()("json", po::bool_switch(&json), "print JSON")("seed", number_value(&seed), "...")
    po::options_description_easy_init add() { return options_.add_options(); }

    /// Likewise, under a heading of their own in the help.
    po::options_description_easy_init add_group(const std::string& heading);

    /// The next positional argument, named as in the synopsis. A count of -1 takes all the rest.
    void positional(const char* name, const po::value_semantic* value, int count = 1);

    /// Fills the options' variables. False if it printed the help instead. Throws on bad input.
    bool parse(std::span<const std::string> args);

    /// Fills the options that parse() did not from 'option = value' lines. Errors name `file` and the line.
    void parse_config(const std::string& file, const std::string& text);

    /// Whether the user gave the option.
    bool given(const std::string& name) const;
    /// Likewise all that would suit a file, with their values as they were written.
    const std::map<std::string, std::vector<std::string>>& given_texts() const { return texts_; }

private:
    void check_setting(const po::option& setting, const po::parsed_options& earlier) const;
    void store(const po::parsed_options& parsed);

    std::string command_;
    std::string synopsis_;
    std::string summary_;
    po::options_description options_;
    std::list<po::options_description> groups_; ///< Until parse() adds them to options_.
    po::options_description arguments_;
    po::positional_options_description positions_;
    po::variables_map values_;
    std::map<std::string, std::vector<std::string>> texts_;
};

/// A duration with a unit. The variable's present value is the default.
po::typed_value<std::string>* duration_value(Duration* target);

/// Decimal digits only: Boost would read "-1" as the largest unsigned number. Throws std::invalid_argument.
std::uint64_t parse_number(const std::string& text, std::uint64_t least, std::uint64_t most);

/// A whole number within bounds. The variable's present value is the default.
template <std::unsigned_integral Number>
po::typed_value<std::string>* number_value(Number* target, std::uint64_t least = 0,
                                           std::uint64_t most = std::numeric_limits<Number>::max()) {
    return po::value<std::string>()
        ->value_name("N")
        ->default_value(std::to_string(*target))
        ->notifier(
            [=](const std::string& text) { *target = static_cast<Number>(parse_number(text, least, most)); });
}

} // namespace meshtree
