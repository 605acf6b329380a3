// Test vectors, as the documents write them.
#pragma once

#include <string>

#include "base/bytes.hpp"

namespace meshtree {

inline Bytes from_hex(std::string text) {
    std::erase(text, ' ');
    Bytes bytes;
    for (std::size_t i = 0; i < text.size(); i += 2) {
        bytes.push_back(static_cast<std::uint8_t>(std::stoi(text.substr(i, 2), nullptr, 16)));
    }
    return bytes;
}

} // namespace meshtree
