// The commands that change a whole running switch.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace meshtree::cli {

int drain(std::span<const std::string> args);
int flush(std::span<const std::string> args);
int reload(std::span<const std::string> args);
int set(std::span<const std::string> args);
int undrain(std::span<const std::string> args);

/// Has the switch carry out a command, and prints what it says that it has changed.
void send_command(const std::string& socket, std::string_view command,
                  std::span<const std::string> ports = {}, std::span<const std::string> settings = {});

} // namespace meshtree::cli
