// The configuration file's sections. A port's section is another way to write the options that name a port,
// so it is turned into those, line for line, and errors keep their line numbers.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace meshtree::daemon {

struct ConfigFile {
    std::string text;                                       ///< With no sections.
    std::map<std::string, std::vector<std::string>> values; ///< By option.
};

/// Throws one line, with the file's name and the line's number.
ConfigFile read_config_file(const std::string& path);

} // namespace meshtree::daemon
