// Which frames a capture wants: a classic BPF program, as libpcap compiles from an expression. The client
// compiles it, since that may look names up, and workers run it, so it is checked here that it ends.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace meshtree::dataplane {

class Filter {
public:
    static constexpr std::size_t longest = 200;

    struct Instruction {
        std::uint16_t code;
        std::uint8_t if_true;
        std::uint8_t if_false;
        std::uint32_t constant;
    };

    /// Takes every frame.
    Filter() = default;
    /// Four decimal numbers for each instruction, apart by spaces. Throws if it is unsound or too long.
    explicit Filter(std::string_view program);

    /// `start` is as much of a frame of `length` bytes as is in one piece.
    bool takes(std::span<const std::uint8_t> start, std::uint32_t length) const;

private:
    std::vector<Instruction> program_;
};

} // namespace meshtree::dataplane
