#include "daemon/config/running_config.hpp"

#include <fmt/format.h>

#include "common/setting.hpp"
#include "daemon/config/edits.hpp"
#include "daemon/config/port_options.hpp"

namespace meshtree::daemon {
namespace {

/// The switch's own options that commands can change.
OptionTexts changeable(const Options& options) {
    return {{"priority", {std::to_string(options.bridge.priority)}},
            {"protocol-rate", {std::to_string(options.authentication.frames_per_second)}},
            {"log-level", {std::string{log_level_names.at(static_cast<std::size_t>(options.log_level))}}}};
}

/// As po::split_unix() reads them.
std::string joined_words(const std::vector<std::string>& words) {
    std::string text;
    for (const std::string& word : words) {
        text.append(text.empty() ? 0 : 1, ' ');
        const bool spaced = word.find_first_of(" \t") != std::string::npos;
        text.append(spaced ? 1 : 0, '"');
        for (const char letter : word) {
            text.append(letter == '"' || letter == '\'' || letter == '\\' ? 1 : 0, '\\') += letter;
        }
        text.append(spaced ? 1 : 0, '"');
    }
    return text;
}

std::string lines_of(const OptionTexts& texts) {
    std::string lines;
    for (const auto& [option, values] : texts) {
        for (const std::string& value : values) {
            lines += format_setting({option, value}) + '\n';
        }
    }
    return lines;
}

void describe_settings(const std::string& prefix, const OptionTexts& before, const OptionTexts& after,
                       std::vector<std::string>& lines) {
    for (const std::string& option : differences(before, after)) {
        const bool given = after.contains(option) && !after.at(option).empty();
        lines.push_back(
            fmt::format("{}{} = {}", prefix, option,
                        given ? fmt::format("{}", fmt::join(after.at(option), ", ")) : "default"));
    }
}

} // namespace

std::string config_text(const Options& options) {
    OptionTexts own = changeable(options);
    std::vector<std::string> eal = options.dataplane.eal_arguments;
    eal.resize(eal.size() - (options.monitoring.telemetry ? 1 : 0)); // That option adds the last.
    if (!eal.empty()) {
        own["eal"] = {joined_words(eal)};
    }
    OptionTexts given = options.given;
    for (const std::string& option : port_option_names()) {
        given.erase(option);
    }
    for (const char* option : {"eal", "local-port", "port"}) {
        given.erase(option);
    }
    own.merge(given);

    std::string text = "format = 1\n" + lines_of(own);
    for (const PortId port : present_ports(options)) {
        text += fmt::format("\n[port {}]\n{}", options.dataplane.ports[index(port)],
                            lines_of(options.port_texts[index(port)]));
    }
    return text;
}

std::vector<std::string> describe_changes(const Options& before, const Options& after) {
    std::vector<std::string> lines;
    for (const PortId port : present_ports(before)) {
        if (!port_spelt(after, before.dataplane.ports[index(port)])) {
            lines.push_back(port_words(before, port) + ": removed");
        }
    }
    for (const PortId port : present_ports(after)) {
        const std::optional<PortId> known = port_spelt(before, after.dataplane.ports[index(port)]);
        if (!known) {
            lines.push_back(port_words(after, port) + ": added");
        }
        describe_settings(port_words(after, port) + ": ",
                          known ? before.port_texts[index(*known)] : OptionTexts{},
                          after.port_texts[index(port)], lines);
    }
    describe_settings("", changeable(before), changeable(after), lines);
    return lines;
}

std::string port_words(const Options& options, PortId port) {
    return fmt::format("port {} ({})", port_number(port), port_name(options.dataplane.ports[index(port)]));
}

} // namespace meshtree::daemon
