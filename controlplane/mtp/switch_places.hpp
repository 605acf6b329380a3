// From a switch's address to its place in the directory. Each record and each VUM needs this, so it is one
// array of words, with the address and the place in each.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "base/mix.hpp"
#include "meshtree/mac.hpp"

namespace meshtree::mtp {

/// A switch's place in the directory, and so its location in the VSAT. Ours is 0.
using SwitchIndex = std::uint16_t;

class SwitchPlaces {
public:
    std::optional<SwitchIndex> find(Mac mac) const {
        const std::uint64_t word = words_[slot(mac)];
        return word == 0 ? std::nullopt : std::optional{static_cast<SwitchIndex>(word)};
    }

    /// The address is new, and not zero.
    void add(Mac mac, SwitchIndex place) {
        if (++size_ > words_.size() / 2) {
            for (const std::uint64_t word :
                 std::exchange(words_, std::vector<std::uint64_t>(2 * words_.size()))) {
                put(word);
            }
        }
        put(mac.number() << 16 | place);
    }

    void remove(Mac mac) {
        --size_;
        std::size_t at = slot(mac);
        words_[at] = 0;
        for (at = next(at); words_[at] != 0; at = next(at)) {
            put(std::exchange(words_[at], 0)); // It may have been pushed past the one that has gone.
        }
    }

private:
    std::size_t next(std::size_t at) const { return (at + 1) & (words_.size() - 1); }

    /// Where the address is, or else where it would go.
    std::size_t slot(Mac mac) const {
        std::size_t at = next(mix(mac.number()));
        while (words_[at] != 0 && words_[at] >> 16 != mac.number()) {
            at = next(at);
        }
        return at;
    }

    void put(std::uint64_t word) {
        if (word != 0) {
            words_[slot(Mac{word >> 16})] = word;
        }
    }

    std::vector<std::uint64_t> words_ = std::vector<std::uint64_t>(16);
    std::size_t size_ = 0;
};

} // namespace meshtree::mtp
