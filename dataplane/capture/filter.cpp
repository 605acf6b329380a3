#include "capture/filter.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <stdexcept>

#include <pcap/pcap.h>

namespace meshtree::dataplane {
namespace {

static_assert(sizeof(Filter::Instruction) == sizeof(bpf_insn));

const bpf_insn* for_libpcap(const std::vector<Filter::Instruction>& program) {
    return reinterpret_cast<const bpf_insn*>(program.data());
}

/// libpcap's own check passes a jump backwards, and codes that its interpreter aborts on.
bool is_safe(const Filter::Instruction& instruction) {
    constexpr auto others = std::to_array<unsigned>(
        {BPF_RET, BPF_RET | BPF_A, BPF_LD, BPF_LDX, BPF_LD | BPF_MEM, BPF_LDX | BPF_MEM, BPF_LD | BPF_LEN,
         BPF_LDX | BPF_LEN, BPF_LDX | BPF_MSH | BPF_B, BPF_ST, BPF_STX, BPF_ALU | BPF_NEG, BPF_MISC,
         BPF_MISC | BPF_TXA});
    const unsigned code = instruction.code;
    if (code == (BPF_JMP | BPF_JA)) {
        return instruction.constant < Filter::longest;
    }
    const bool load = BPF_CLASS(code) == BPF_LD && BPF_SIZE(code) <= BPF_B &&
                      (BPF_MODE(code) == BPF_ABS || BPF_MODE(code) == BPF_IND);
    const bool sum = BPF_CLASS(code) == BPF_ALU && BPF_OP(code) <= BPF_XOR && BPF_OP(code) != BPF_NEG;
    const bool test = BPF_CLASS(code) == BPF_JMP && BPF_OP(code) >= BPF_JEQ && BPF_OP(code) <= BPF_JSET;
    return code <= UINT8_MAX && (load || sum || test || std::ranges::count(others, code) > 0);
}

[[noreturn]] void refuse() {
    throw std::invalid_argument{"the filter is too long, loops or is not classic BPF; give a simpler one"};
}

template <typename Number>
Number take_number(std::string_view& text) {
    Number number{};
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error != std::errc{}) {
        refuse();
    }
    text = {end, text.end()};
    text.remove_prefix(text.starts_with(' ') ? 1 : 0);
    return number;
}

} // namespace

Filter::Filter(std::string_view program) {
    while (!program.empty()) {
        program_.push_back({take_number<std::uint16_t>(program), take_number<std::uint8_t>(program),
                            take_number<std::uint8_t>(program), take_number<std::uint32_t>(program)});
    }
    if (program_.empty() || program_.size() > longest || !std::ranges::all_of(program_, is_safe) ||
        bpf_validate(for_libpcap(program_), static_cast<int>(program_.size())) == 0) {
        refuse();
    }
}

bool Filter::takes(std::span<const std::uint8_t> start, std::uint32_t length) const {
    return program_.empty() || bpf_filter(for_libpcap(program_), start.data(), length, start.size()) != 0;
}

} // namespace meshtree::dataplane
