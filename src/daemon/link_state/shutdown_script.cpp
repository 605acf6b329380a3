#include "daemon/link_state/shutdown_script.hpp"

#include <cstdlib>
#include <fstream>

#include <fmt/core.h>
#include <net/if.h>

namespace meshtree::daemon {

std::filesystem::path ShutdownScript::wanted_at() {
    const char* path = secure_getenv("MESHTREE_LINKS_DOWN");
    return path != nullptr ? path : "";
}

ShutdownScript::ShutdownScript(std::filesystem::path path) : path_{std::move(path)} {
    if (!path_.empty()) {
        write({});
    }
}

void ShutdownScript::set(std::span<const std::string> ports) {
    if (path_.empty()) {
        return;
    }
    std::string text;
    for (const std::string& port : ports) {
        // By number, since a name may hold what a batch file reads as a comment or a quotation.
        if (const unsigned interface = if_nametoindex(port.c_str()); interface != 0) {
            text += fmt::format("link set dev if{} down\n", interface);
        }
    }
    if (text != written_) {
        write(text);
    }
}

/// Never by halves: a number that is cut short is another interface's.
void ShutdownScript::write(const std::string& text) {
    const std::filesystem::path draft = path_.string() + ".new";
    std::error_code error;
    if ((std::ofstream{draft} << text << std::flush).good()) {
        std::filesystem::rename(draft, path_, error);
    } else {
        std::filesystem::remove(path_, error);
    }
    written_ = text;
}

} // namespace meshtree::daemon
