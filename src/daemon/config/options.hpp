// meshtreed's flags, and the same options from a file. All that can be checked without touching a device is
// checked here, so that a slip of the hand changes nothing.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "api/config.hpp"
#include "daemon/config/monitoring_options.hpp"
#include "daemon/core/log.hpp"
#include "link/auth/filter.hpp"
#include "protocols/module.hpp"

namespace meshtree::daemon {

inline constexpr unsigned highest_protocol_rate = 1'000'000;

/// Values as they were written, by option.
using OptionTexts = std::map<std::string, std::vector<std::string>>;

struct Options {
    const protocols::Module& module() const { return protocols::find(protocol); }

    std::string protocol{protocols::modules().front().name};
    std::filesystem::path socket; ///< Empty for a switch that nobody manages.
    LogLevel log_level = LogLevel::info;
    std::optional<Mac> mac;
    BridgeConfig bridge; ///< But for addresses, the seed and the calendar, which are known only at start-up.
    dataplane::Config dataplane;
    PortSet disabled;
    auth::FilterConfig authentication;
    MonitoringOptions monitoring;
    bool check_only = false;
    std::vector<std::string> warnings; ///< For the log.

    // Where it all came from, for changes at run time.
    std::vector<std::string> arguments;
    OptionTexts given;                   ///< By flags and by the file, of the options that a file can have.
    std::vector<std::string> unsaved;    ///< What a restart would lose.
    std::vector<OptionTexts> port_texts; ///< By port.
};

/// Nothing if it printed the help or the version instead. Throws one line for the user.
std::optional<Options> parse_options(std::span<const std::string> args);

std::uint16_t parse_priority(const std::string& text);
LogLevel parse_log_level(const std::string& text);

} // namespace meshtree::daemon
