// The model's parameters by name. One table serves the command line's flags and a script's `set`.
#pragma once

#include <span>

#include "sim/model.hpp"

namespace meshtree::sim {

struct Setting {
    const char* name;
    const char* value_name;
    const char* help;
    /// Throws std::invalid_argument.
    void (*apply)(Parameters& parameters, const std::string& value);
};

std::span<const Setting> settings();

/// "5%" as 0.05.
double parse_percentage(const std::string& text);

} // namespace meshtree::sim
