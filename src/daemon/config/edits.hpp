// What commands and a reload make of a running switch's options. Nothing here touches the switch, so a
// request that is refused has changed nothing. Everything throws one line for the user.
//
// A port keeps its number for as long as it is there. One that has gone leaves an empty name.
#pragma once

#include <set>
#include <span>

#include "daemon/config/options.hpp"

namespace meshtree::daemon {

/// The options whose values differ.
std::set<std::string> differences(const OptionTexts& a, const OptionTexts& b);

/// By its whole spelling.
std::optional<PortId> port_spelt(const Options& options, const std::string& spelling);
/// By name, or else by number.
PortId port_called(const Options& options, const std::string& name);
PortSet present_ports(const Options& options);

/// It takes the lowest vacant number.
PortId add_port(Options& options, const std::string& spelling);
void remove_port(Options& options, PortId port);
/// Each setting is "key=value", with the keys of a port's section. The value "default" unsets one.
void set_port(Options& options, PortId port, std::span<const std::string> settings);
void set_switch(Options& options, std::span<const std::string> settings);

/// Makes the changes that lead from one reading of the files to the next. What commands have changed stays,
/// unless the files change the same thing.
void follow_files(Options& options, const Options& before, const Options& after);

} // namespace meshtree::daemon
