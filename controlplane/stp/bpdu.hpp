// BPDUs in their 802.3 frames (clause 9).
#pragma once

#include <variant>

#include "base/bytes.hpp"
#include "meshtree/ethernet.hpp"
#include "stp/message.hpp"

namespace meshtree::stp {

inline constexpr std::uint8_t stp_version = 0;
inline constexpr std::uint8_t rstp_version = 2;

struct Bpdu {
    enum class Type : std::uint8_t { configuration = 0, rst = 2, tcn = 0x80 };

    Type type = Type::rst;
    std::uint8_t version = rstp_version;
    Message message; ///< A TCN has none.
    /// What a later version appends to an RST BPDU's 36 octets. RSTP ignores it, and so reads MSTP as itself.
    ByteView extension;
    bool tagged = false; ///< With VLAN 1, as some switches send the common tree's.
};

enum class Defect : std::uint8_t {
    not_a_bpdu,   ///< Something else that was sent to the bridges' address.
    truncated,    ///< Shorter than its type needs, or than its length field says.
    unknown_type, ///< Or an unknown protocol.
    too_old,      ///< A configuration BPDU whose age has reached its limit.
};
inline constexpr std::size_t defect_count = 4;

/// Validates by 9.3.4. The result refers to `frame`.
std::variant<Bpdu, Defect> decode(ByteView frame);
Bytes encode(Mac source, const Bpdu& bpdu);

/// The flags octet of an RST BPDU (9.3.3), which other protocols repeat for each instance.
std::uint8_t flags_of(const Message& message);
void set_flags(Message& message, std::uint8_t flags);

/// Whether a frame is a BPDU of the kind that a settled bridge goes on sending.
bool is_hello(ByteView frame);

/// Our protocols put this first in an RST BPDU's extension.
inline constexpr std::uint32_t extension_signature = 0x414d'5354; // "AMST"
inline constexpr std::size_t rst_frame_size = ethernet_header_size + 3 + 36;
/// Whether a frame is an untagged RST BPDU with that signature. It goes by the header alone.
bool has_own_extension(ByteView frame);

} // namespace meshtree::stp
