// The options that name a port. They are kept as text until flags and file have both been read, since only
// then is it known which ports there are.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "daemon/config/options.hpp"

namespace meshtree {
class CommandLine;
}

namespace meshtree::daemon {

/// A virtual device's spelling without its arguments.
inline std::string port_name(const std::string& spelling) {
    return spelling.substr(0, spelling.find(','));
}

bool is_local_port(const std::string& spelling);

/// `ports` are as given to --port. A virtual device may be named without its arguments.
std::optional<PortId> find_port(std::span<const std::string> ports, const std::string& name);

std::vector<std::string> port_option_names();
/// The option that a key of a port's section stands for: "cost" will do for "port-cost". Throws if none.
std::string port_option(const std::string& key);

/// Gives each port its PortConfig and its policy, from `port_texts`. Throws if a value is bad, or contradicts
/// another.
void configure_ports(Options& options);

class PortOptions {
public:
    /// This object must outlive the parsing of `line`.
    void declare(CommandLine& line);

    /// One for each of `ports`. Throws if a setting names no port.
    std::vector<OptionTexts> by_port(std::span<const std::string> ports) const;

private:
    OptionTexts given_;
};

} // namespace meshtree::daemon
