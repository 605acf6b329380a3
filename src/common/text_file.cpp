// The conversions are the C library's; this file only tells which one is needed.
#include "common/text_file.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <memory>
#include <optional>
#include <stdexcept>

#include <fmt/core.h>
#include <iconv.h>

namespace meshtree {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (reinterpret_cast<std::intptr_t>(converter) == -1) {
        return std::nullopt;
    }
    std::string text(bytes.size() * 3, '\0');
    char* in = bytes.data();
    char* out = text.data();
    std::size_t in_left = bytes.size();
    std::size_t out_left = text.size();
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
    text.resize(text.size() - out_left);
    return in_left == 0 ? std::optional{std::move(text)} : std::nullopt;
}

/// Goes by the byte-order mark or, without one, by where the zero bytes of a first ASCII character fall.
const char* wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv)) {
        return "UTF-32";
    }
    if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) {
        return "UTF-16";
    }
    if (bytes.size() >= 2 && (bytes[0] == '\0') != (bytes[1] == '\0')) {
        return bytes[0] == '\0' ? "UTF-16BE" : "UTF-16LE";
    }
    return nullptr;
}

/// Western text has its accents one or two at a time. Longer runs are another code page, and a pair that is
/// valid UTF-8 shows a file in two encodings; to guess at either would garble names.
void check_western(std::string_view bytes) {
    std::size_t run = 0;
    for (std::size_t at = 0; at < bytes.size(); ++at) {
        const auto byte = static_cast<unsigned char>(bytes[at]);
        run = byte >= 0x80 ? run + 1 : 0;
        if (run > 2 || (run == 2 && byte < 0xc0 && (bytes[at - 1] & 0xe0) == 0xc0)) {
            throw std::runtime_error{fmt::format("line {}: the file's encoding is unclear; save it in UTF-8",
                                                 std::ranges::count(bytes.substr(0, at), '\n') + 1)};
        }
    }
}

std::string tidied(std::string_view text) {
    static constexpr std::array<std::pair<std::string_view, std::string_view>, 6> replacements{{
        {"\r\r\n", "\n"}, // A file that was given Windows line ends twice.
        {"\r\n", "\n"},
        {"\r", "\n"},
        {"\u00a0", " "},
        {"\u200b", ""},
        {"\ufeff", ""}, // Also in the middle, where files were joined.
    }};
    std::string result;
    result.reserve(text.size());
    while (!text.empty()) {
        std::pair step{text.substr(0, 1), text.substr(0, 1)};
        for (const auto& replacement : replacements) {
            if (text.front() == replacement.first.front() && text.starts_with(replacement.first)) {
                step = replacement;
                break;
            }
        }
        text.remove_prefix(step.first.size());
        result += step.second;
    }
    if (result.ends_with('\x1a')) { // The end-of-file mark of DOS.
        result.pop_back();
    }
    return result;
}

} // namespace

std::string decode_text(std::string_view bytes) {
    const char* wide = wide_encoding(bytes);
    auto text = to_utf8(std::string{bytes}, wide != nullptr ? wide : "UTF-8");
    if (!text && wide == nullptr && bytes.find('\0') == std::string_view::npos) {
        check_western(bytes);
        text = to_utf8(std::string{bytes}, "WINDOWS-1252");
    }
    if (!text || text->find('\0') != std::string::npos) {
        throw std::runtime_error{"not a text file; save it as plain text in UTF-8"};
    }
    return tidied(*text);
}

std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes) {
    const auto failure = [&](std::string_view cause) {
        return std::runtime_error{fmt::format("{}: {}", path.string(), cause)};
    };
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file{std::fopen(path.c_str(), "rbe"), std::fclose};
    if (!file) {
        throw failure(std::strerror(errno));
    }
    std::string bytes;
    std::array<char, 65536> block{};
    while (std::feof(file.get()) == 0) {
        bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
        if (std::ferror(file.get()) != 0) {
            throw failure(std::strerror(errno));
        }
        if (bytes.size() > max_bytes) {
            throw failure(fmt::format("larger than the limit of {:g} MiB; is it the right file?",
                                      static_cast<double>(max_bytes) / (1 << 20)));
        }
    }
    try {
        return decode_text(bytes);
    } catch (const std::runtime_error& error) {
        throw failure(error.what());
    }
}

std::string_view trim(std::string_view text) {
    constexpr std::string_view blanks = " \t\n\r\f\v";
    const auto first = text.find_first_not_of(blanks);
    if (first == std::string_view::npos) {
        return {};
    }
    return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

} // namespace meshtree
