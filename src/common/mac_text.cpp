#include "common/mac_text.hpp"

#include <algorithm>
#include <cctype>
#include <stdexcept>
#include <string>

namespace meshtree {

std::optional<Mac> read_mac(std::string_view text) {
    const auto fits = [](unsigned char letter, unsigned char wanted) {
        return wanted == 'x' ? std::isxdigit(letter) != 0 : letter == wanted;
    };
    for (const std::string_view form :
         {"xx:xx:xx:xx:xx:xx", "xx-xx-xx-xx-xx-xx", "xxxx.xxxx.xxxx", "xxxxxxxxxxxx"}) {
        if (std::ranges::equal(text, form, fits)) {
            std::string digits{text};
            std::erase_if(digits, [](unsigned char letter) { return std::isxdigit(letter) == 0; });
            return Mac{std::stoull(digits, nullptr, 16)};
        }
    }
    return std::nullopt;
}

Mac parse_mac(std::string_view text) {
    if (const std::optional<Mac> mac = read_mac(text)) {
        return *mac;
    }
    throw std::invalid_argument{
        fmt::format("'{}' is not a MAC address; write one such as 02:00:00:00:00:01", text)};
}

} // namespace meshtree
