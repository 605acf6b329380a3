#include "link/auth/keys.hpp"

#include <algorithm>
#include <cctype>
#include <stdexcept>

#include <sodium.h>

namespace meshtree::auth {
namespace {

std::string_view trimmed(std::string_view line) {
    constexpr std::string_view blanks = " \t\r";
    line.remove_prefix(std::min(line.find_first_not_of(blanks), line.size()));
    return line.substr(0, line.find_last_not_of(blanks) + 1);
}

bool is_none(std::string_view word) {
    return std::ranges::equal(word, std::string_view{"none"}, {},
                              [](unsigned char c) { return std::tolower(c); });
}

} // namespace

Key::Key(std::string_view secret) {
    if (sodium_init() < 0) {
        throw std::runtime_error{"libsodium cannot start"};
    }
    const Bytes text{secret.begin(), secret.end()};
    crypto_generichash(bytes_.data(), bytes_.size(), text.data(), text.size(), nullptr, 0);
    id_ = Reader{tag({})}.u16();
}

Tag Key::tag(ByteView bytes) const {
    Tag tag{};
    crypto_generichash(tag.data(), tag.size(), bytes.data(), bytes.size(), bytes_.data(), bytes_.size());
    return tag;
}

bool Key::verifies(ByteView bytes, ByteView claimed) const {
    return claimed.size() == Tag{}.size() && crypto_verify_16(tag(bytes).data(), claimed.data()) == 0;
}

KeyRing parse_keys(std::string_view file, std::string_view text) {
    KeyRing keys;
    for (unsigned number = 1; !text.empty(); ++number) {
        const std::size_t end = std::min(text.find('\n'), text.size() - 1) + 1;
        const std::string_view line = trimmed(text.substr(0, text[end - 1] == '\n' ? end - 1 : end));
        text.remove_prefix(end);
        if (line.empty() || line.starts_with('#')) {
            continue;
        }
        if (is_none(line)) {
            keys.emplace_back();
        } else if (line.size() >= Key::least_secret_size &&
                   line.find_first_of(" \t") == std::string_view::npos) {
            keys.emplace_back(Key{line});
        } else {
            throw std::invalid_argument{
                fmt::format("{}:{}: a key is one word of at least {} characters; make one with 'head -c 32 "
                            "/dev/urandom | base64'",
                            file, number, Key::least_secret_size)};
        }
    }
    if (keys.empty() || keys.size() > max_keys) {
        throw std::invalid_argument{fmt::format("{} has {} keys; give it from 1 to {}, one on each line",
                                                file, keys.size(), max_keys)};
    }
    return keys;
}

} // namespace meshtree::auth
