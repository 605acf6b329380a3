#include "daemon/config/config_file.hpp"

#include <algorithm>
#include <cctype>
#include <sstream>
#include <stdexcept>

#include <fmt/core.h>

#include "common/setting.hpp"
#include "common/text_file.hpp"
#include "daemon/config/port_options.hpp"

namespace meshtree::daemon {
namespace {

/// The port of "[port NAME]", or nothing for "[switch]".
std::optional<std::string> parse_heading(std::string_view line) {
    const std::string_view inside = line.ends_with(']') ? trim(line.substr(1, line.size() - 2)) : "";
    const std::size_t space = std::min(inside.find_first_of(" \t"), inside.size());
    const auto begins_with = [&](std::string_view word) {
        return std::ranges::equal(inside.substr(0, space), word, {},
                                  [](unsigned char c) { return std::tolower(c); });
    };
    std::string_view name = trim(inside.substr(space));
    if (name.size() > 2 && name.starts_with('"') && name.ends_with('"')) {
        name = name.substr(1, name.size() - 2);
    }
    if (begins_with("port") && !name.empty()) {
        return std::string{name};
    }
    if (!begins_with("switch") || !name.empty()) {
        throw std::invalid_argument{fmt::format("'{}' is no section; use [switch], or [port eth1]", line)};
    }
    return std::nullopt;
}

Setting for_port(const Setting& setting, const std::string& port) {
    try {
        return {port_option(setting.key), fmt::format("{}={}", port_name(port), setting.value)};
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument{
            fmt::format("{}; the switch's own go before the first section, or under [switch]", error.what())};
    }
}

/// A file may say which format it is in. That is no option, and goes no further.
bool states_format(const std::optional<Setting>& setting) {
    if (!setting || setting->key != "format") {
        return false;
    }
    const std::string& value = setting->value;
    if (value.empty() || value.starts_with('0') ||
        value.find_first_not_of("0123456789") != std::string::npos) {
        throw std::invalid_argument{fmt::format("'{}' is no format; write 'format = 1'", value)};
    }
    if (value != "1") {
        throw std::invalid_argument{fmt::format(
            "this file is of format {}, and this meshtreed reads format 1; upgrade meshtreed", value)};
    }
    return true;
}

} // namespace

std::string read_config_file(const std::string& path) {
    std::string text;
    std::vector<std::string> ports;
    std::optional<std::string> port;
    std::istringstream lines{read_text_file(path)};
    std::string line;
    for (unsigned number = 1; std::getline(lines, line); ++number) {
        std::optional<Setting> setting;
        try {
            if (!strip_line(line).starts_with('[')) {
                setting = parse_setting(line);
                setting = states_format(setting) ? std::nullopt : setting;
                setting = setting && port ? for_port(*setting, *port) : setting;
            } else if (port = parse_heading(strip_line(line)); port && !find_port(ports, *port)) {
                setting = {"port", *port};
            }
        } catch (const std::invalid_argument& error) {
            throw std::invalid_argument{fmt::format("{}:{}: {}", path, number, error.what())};
        }
        if (setting) {
            text += format_setting(*setting);
        }
        if (setting && setting->key == "port") {
            ports.push_back(setting->value);
        }
        text += '\n';
    }
    return text;
}

} // namespace meshtree::daemon
