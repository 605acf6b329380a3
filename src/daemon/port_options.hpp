// The options that name a port. They are kept as text until flags and file have both been read, since only
// then is it known which ports there are.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "meshtree/protocol.hpp"

namespace meshtree {
class CommandLine;
}

namespace meshtree::daemon {

struct Options;

/// `ports` are as given to --port. A virtual device may be named without its arguments.
std::optional<PortId> find_port(std::span<const std::string> ports, const std::string& name);

std::vector<std::string> port_option_names();

class PortOptions {
public:
    /// This object must outlive the parsing of `line`.
    void declare(CommandLine& line);

    /// Gives each of the data plane's ports its PortConfig and its policy. Throws if a setting names no port,
    /// or contradicts another.
    void fill(Options& options) const;

private:
    std::map<std::string, std::vector<std::string>> given_; ///< By option.
};

} // namespace meshtree::daemon
