// The keys that a mesh shares. A switch signs with its first and accepts any, so a key is changed without an
// outage in three steps, each made on every switch: add the new one, put it first, remove the old one.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "base/bytes.hpp"

namespace meshtree::auth {

using Tag = std::array<std::uint8_t, 16>;

class Key {
public:
    static constexpr std::size_t least_secret_size = 16;

    explicit Key(std::string_view secret);

    /// Tells a receiver which of its keys to try.
    std::uint16_t id() const { return id_; }
    /// Keyed BLAKE2b.
    Tag tag(ByteView bytes) const;
    /// In constant time.
    bool verifies(ByteView bytes, ByteView claimed) const;

    bool operator==(const Key&) const = default;

private:
    std::array<std::uint8_t, 32> bytes_{};
    std::uint16_t id_ = 0;
};

/// An empty place stands for no key, so that authentication is turned on or off by the same three steps.
using KeyRing = std::vector<std::optional<Key>>;

inline constexpr std::size_t max_keys = 8;

/// A secret on each line, or the word "none". Throws std::invalid_argument, with the line but not the secret.
KeyRing parse_keys(std::string_view file, std::string_view text);

} // namespace meshtree::auth
