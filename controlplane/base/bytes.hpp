// Big-endian reading and writing. Every bounds check of every codec is the one in Reader::take().
#pragma once

#include <concepts>
#include <cstdint>
#include <span>
#include <vector>

#include "meshtree/mac.hpp"

namespace meshtree {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

/// A read past the end yields zeros and leaves the reader failed, so a codec checks once, at its end.
class Reader {
public:
    explicit Reader(ByteView bytes) : rest_{bytes} {}

    ByteView take(std::size_t count) {
        if (count > rest_.size()) {
            fail();
            return {};
        }
        const ByteView taken = rest_.first(count);
        rest_ = rest_.subspan(count);
        return taken;
    }

    std::uint8_t u8() { return static_cast<std::uint8_t>(number<1>()); }
    std::uint16_t u16() { return static_cast<std::uint16_t>(number<2>()); }
    std::uint32_t u32() { return static_cast<std::uint32_t>(number<4>()); }
    std::uint64_t u64() { return number<8>(); }
    Mac mac() { return Mac{number<Mac::size>()}; }

    /// Fails the reader on a value that is out of range.
    void require(bool condition) {
        if (!condition) {
            fail();
        }
    }

    ByteView rest() const { return rest_; }
    bool at_end() const { return rest_.empty(); }
    bool ok() const { return ok_; }

private:
    template <std::size_t Size>
    std::uint64_t number() {
        const ByteView bytes = take(Size);
        std::uint64_t value = 0;
        if (bytes.size() == Size) {
            for (const std::uint8_t byte : bytes.first<Size>()) {
                value = value << 8 | byte;
            }
        }
        return value;
    }

    void fail() {
        ok_ = false;
        rest_ = {};
    }

    ByteView rest_;
    bool ok_ = true;
};

/// Appends to a buffer that it does not own.
class Writer {
public:
    explicit Writer(Bytes& bytes) : bytes_{bytes} {}

    void u8(std::uint64_t value) { number<1>(value); }
    void u16(std::uint64_t value) { number<2>(value); }
    void u32(std::uint64_t value) { number<4>(value); }
    void u64(std::uint64_t value) { number<8>(value); }
    void mac(Mac value) { number<Mac::size>(value.number()); }
    void bytes(ByteView value) { bytes_.insert(bytes_.end(), value.begin(), value.end()); }

    /// Writes the length of what `body` writes, in 16 bits, ahead of it.
    template <std::invocable Body>
    void with_length(Body body) {
        u16(0);
        const std::size_t start = bytes_.size();
        body();
        const std::size_t length = bytes_.size() - start;
        bytes_[start - 2] = static_cast<std::uint8_t>(length >> 8);
        bytes_[start - 1] = static_cast<std::uint8_t>(length);
    }

private:
    template <std::size_t Size>
    void number(std::uint64_t value) {
        for (std::size_t left = Size; left > 0; --left) {
            bytes_.push_back(static_cast<std::uint8_t>(value >> (8 * (left - 1))));
        }
    }

    Bytes& bytes_;
};

} // namespace meshtree
