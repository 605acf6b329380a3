#include "cli/sample_frame.hpp"

#include <array>
#include <cctype>
#include <map>
#include <span>

#include <arpa/inet.h>
#include <net/ethernet.h>

#include "common/command_line.hpp"
#include "common/ip_text.hpp"

namespace meshtree::cli {
namespace {

using Bytes = std::vector<std::uint8_t>;

void append(Bytes& frame, std::span<const std::uint8_t> bytes) {
    std::ranges::copy(bytes, std::back_inserter(frame));
}

void append_words(Bytes& frame, std::initializer_list<std::uint64_t> words) {
    for (const std::uint64_t word : words) {
        append(frame, std::array{static_cast<std::uint8_t>(word >> 8), static_cast<std::uint8_t>(word)});
    }
}

void append_packet(Bytes& frame, const std::string& flow) {
    static const std::map<std::string, std::uint64_t> protocols{
        {"icmp", IPPROTO_ICMP}, {"sctp", IPPROTO_SCTP}, {"tcp", IPPROTO_TCP}, {"udp", IPPROTO_UDP}};
    std::string lower = flow;
    std::ranges::transform(lower, lower.begin(), [](unsigned char letter) { return std::tolower(letter); });
    std::vector<std::string> words = po::split_unix(lower, ", ", "", "");
    if (words.size() == 3 && words[0] == "icmp") {
        words = {words[0], words[1], "0", words[2], "0"};
    }
    const bool known = words.size() == 5 && protocols.contains(words[0]);
    const Bytes source = known ? read_ip_address(words[1]) : Bytes{};
    const Bytes destination = known ? read_ip_address(words[3]) : Bytes{};
    if (source.empty() || source.size() != destination.size()) {
        throw std::invalid_argument{
            fmt::format("'{}' is no flow; write one such as tcp,10.0.0.1,40000,10.0.0.6,80 or "
                        "icmp,fd00::1,fd00::6",
                        flow)};
    }
    const std::uint64_t protocol = protocols.at(words[0]);
    if (source.size() == sizeof(in_addr)) {
        append_words(frame, {ETHERTYPE_IP, 0x4500, 0, 0, 0, protocol, 0});
    } else {
        const std::uint64_t next_header = protocol == IPPROTO_ICMP ? std::uint64_t{IPPROTO_ICMPV6} : protocol;
        append_words(frame, {ETHERTYPE_IPV6, 0x6000, 0, 0, next_header << 8});
    }
    append(frame, source);
    append(frame, destination);
    append_words(frame, {parse_number(words[2], 0, UINT16_MAX), parse_number(words[4], 0, UINT16_MAX)});
}

} // namespace

Bytes sample_frame(Mac destination, Mac source, const std::string& flow) {
    Bytes frame;
    append(frame, destination.bytes());
    append(frame, source.bytes());
    if (flow.empty()) {
        append_words(frame, {ETHERTYPE_LOOPBACK});
    } else {
        append_packet(frame, flow);
    }
    return frame;
}

} // namespace meshtree::cli
