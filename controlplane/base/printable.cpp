#include "base/printable.hpp"

#include <boost/locale/utf.hpp>

namespace meshtree {

std::string printable(ByteView name) {
    namespace utf = boost::locale::utf;
    const std::string bytes{name.begin(), name.end()};
    std::string text;
    for (auto next = bytes.begin(); next != bytes.end();) {
        const utf::code_point letter = utf::utf_traits<char>::decode(next, bytes.end());
        const bool control = letter < 0x20 || (letter >= 0x7f && letter < 0xa0) ||
                             (letter >= 0x2028 && letter <= 0x202e) || (letter >= 0x2066 && letter <= 0x2069);
        utf::utf_traits<char>::encode(control || !utf::is_valid_codepoint(letter) ? '?' : letter,
                                      std::back_inserter(text));
    }
    return text;
}

} // namespace meshtree
