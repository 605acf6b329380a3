#include "ports/offload/offload.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include <arpa/inet.h>
#include <boost/crc.hpp>

namespace meshtree::dataplane {
namespace {

// The kernel does not name the protocol, but each keeps its checksum at a different offset.
constexpr std::size_t udp_checksum_offset = 6;
constexpr std::size_t sctp_checksum_offset = 8;

void complete_sctp(std::span<std::uint8_t> packet) {
    const auto field = packet.subspan(sctp_checksum_offset, 4);
    std::ranges::fill(field, 0);
    boost::crc_optimal<32, 0x1edc6f41, 0xffffffff, 0xffffffff, true, true> crc32c;
    crc32c.process_bytes(packet.data(), packet.size());
    for (std::size_t i = 0; i < field.size(); ++i) {
        field[i] = static_cast<std::uint8_t>(crc32c.checksum() >> (8 * i));
    }
}

} // namespace

bool complete_checksum(std::span<std::uint8_t> frame, const Offload& offload) {
    if ((offload.flags & Offload::needs_checksum) == 0) {
        return true;
    }
    const std::size_t offset = offload.checksum_offset;
    const bool sctp = offset == sctp_checksum_offset;
    if (offload.checksum_start + offset + (sctp ? 4 : 2) > frame.size()) {
        return false;
    }
    const auto packet = frame.subspan(offload.checksum_start);
    if (sctp) {
        complete_sctp(packet);
    } else {
        // The field already holds the sum of the pseudo-header.
        const InternetSum sum = InternetSum{}.add(packet);
        store16(packet, offset, offset == udp_checksum_offset ? sum.udp_checksum() : sum.checksum());
    }
    return true;
}

InternetSum& InternetSum::add(std::span<const std::uint8_t> bytes) {
    const std::size_t words = bytes.size() / 4;
    std::uint64_t sum = sum_; // A local, so that the loop is vectorised.
    for (std::size_t i = 0; i < words; ++i) {
        std::uint32_t word = 0;
        std::memcpy(&word, &bytes[4 * i], 4);
        sum += word;
    }
    std::array<std::uint8_t, 4> rest{};
    std::ranges::copy(bytes.subspan(4 * words), rest.begin());
    sum_ = sum + std::bit_cast<std::uint32_t>(rest);
    return *this;
}

InternetSum& InternetSum::add(std::uint32_t number) {
    sum_ += htonl(number);
    return *this;
}

InternetSum& InternetSum::add(InternetSum other) {
    sum_ += other.sum_;
    return *this;
}

std::uint16_t InternetSum::checksum() const {
    std::uint64_t sum = sum_;
    while (sum > 0xffff) {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    return ntohs(static_cast<std::uint16_t>(~sum));
}

} // namespace meshtree::dataplane
