// Peers take turns, so a read never runs into a second message.
#include "lab/messages.hpp"

#include <array>

#include <sys/socket.h>

namespace meshtree::lab {

void send_message(const Descriptor& connection, const nlohmann::json& message) {
    const std::string line = message.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
    send(connection.get(), line.data(), line.size(), MSG_NOSIGNAL);
}

nlohmann::json receive_message(const Descriptor& connection) {
    std::string line;
    std::array<char, 4096> block{};
    while (!line.ends_with('\n')) {
        const ssize_t size = TEMP_FAILURE_RETRY(read(connection.get(), block.data(), block.size()));
        if (size <= 0) {
            return nullptr;
        }
        line.append(block.data(), static_cast<std::size_t>(size));
    }
    return nlohmann::json::parse(line);
}

} // namespace meshtree::lab
