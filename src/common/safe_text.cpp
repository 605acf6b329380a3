#include "common/safe_text.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include <boost/locale/utf.hpp>
#include <fmt/core.h>

namespace meshtree {
namespace {

namespace utf = boost::locale::utf;

constexpr std::array<std::pair<utf::code_point, utf::code_point>, 8> unsafe_ranges{{
    {0x0000, 0x001f}, // C0 controls
    {0x007f, 0x009f}, // Delete, and C1 controls
    {0x061c, 0x061c}, // Arabic letter mark
    {0x200e, 0x200f}, // Directional marks
    {0x2028, 0x202e}, // Line and paragraph separators, embeddings and overrides
    {0x2066, 0x2069}, // Isolates
    {0xfeff, 0xfeff}, // Byte-order mark
    {0xfffe, 0xffff}, // Not characters
}};

bool is_safe(utf::code_point letter) {
    return std::ranges::none_of(unsafe_ranges,
                                [=](auto range) { return letter >= range.first && letter <= range.second; });
}

template <typename Replace>
std::string cleaned(std::string_view text, std::string_view kept, Replace replace) {
    if (std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; })) {
        return std::string{text};
    }
    std::string clean;
    for (const auto* at = text.begin(); at != text.end();) {
        const auto* const start = at;
        const utf::code_point letter = utf::utf_traits<char>::decode(at, text.end());
        if (!utf::is_valid_codepoint(letter)) {
            at = start + 1; // The byte that broke the sequence may begin a good one.
            clean += '?';
        } else if (is_safe(letter) || kept.find(*start) != std::string_view::npos) {
            clean.append(start, at);
        } else {
            clean += replace(letter);
        }
    }
    return clean;
}

char question_mark(utf::code_point /*letter*/) {
    return '?';
}

} // namespace

std::string safe_text(std::string_view text) {
    return cleaned(text, "", question_mark);
}

std::string safe_lines(std::string_view text) {
    return cleaned(text, "\n\t", question_mark);
}

std::string safe_json(std::string_view json) {
    return cleaned(json, "\n", [](utf::code_point letter) { return fmt::format("\\u{:04x}", letter); });
}

} // namespace meshtree
