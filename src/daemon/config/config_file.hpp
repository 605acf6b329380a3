// The configuration file's sections. A port's section is another way to write the options that name a port,
// so it is turned into those, line for line, and errors keep their line numbers.
#pragma once

#include <string>

namespace meshtree::daemon {

/// Its text, with no sections. Throws one line, with the file's name and the line's number.
std::string read_config_file(const std::string& path);

} // namespace meshtree::daemon
