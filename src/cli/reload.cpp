#include "cli/reload.hpp"

#include "cli/socket_option.hpp"

namespace meshtree::cli {

int reload(std::span<const std::string> args) {
    std::string socket;
    CommandLine line{
        "meshtree reload", "[--socket PATH]",
        "Has a running switch read its configuration file and its keys again. If either is bad, or\n"
        "something has changed that takes a restart, nothing changes."};
    add_socket_option(line, socket);
    if (line.parse(args)) {
        tell_daemon(socket, "reload", {});
    }
    return 0;
}

} // namespace meshtree::cli
