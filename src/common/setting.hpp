// One line of a configuration file, and help with a name that is misspelt.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace meshtree {

struct Setting {
    std::string key; ///< In lower case, and with '-' for '_'.
    std::string value;
};

/// Without its comment and the spaces around it.
std::string_view strip_line(std::string_view line);

/// Nothing for a blank line or a comment. Throws std::invalid_argument unless it is 'option = value'.
std::optional<Setting> parse_setting(std::string_view line);

/// The line that gives it, with quotation marks if it needs them.
std::string format_setting(const Setting& setting);

/// The one of `names` that the fewest slips of the hand would turn into `word`. There is at least one.
std::string_view nearest(std::string_view word, std::span<const std::string> names);

} // namespace meshtree
