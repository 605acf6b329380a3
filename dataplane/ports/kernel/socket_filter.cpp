#include "ports/kernel/socket_filter.hpp"

#include <memory>
#include <stdexcept>

#include <fmt/core.h>
#include <pcap/pcap.h>

namespace meshtree::dataplane {
namespace {

SocketFilter compile(const std::string& expression) {
    const std::unique_ptr<pcap_t, void (*)(pcap_t*)> pcap{pcap_open_dead(DLT_EN10MB, 1), pcap_close};
    bpf_program program{};
    if (!pcap || pcap_compile(pcap.get(), &program, expression.c_str(), 1, PCAP_NETMASK_UNKNOWN) != 0) {
        throw std::runtime_error{"cannot compile the filter of a packet socket"};
    }
    SocketFilter filter;
    for (const bpf_insn& step : std::span{program.bf_insns, program.bf_len}) {
        const bool accepts = step.code == (BPF_RET | BPF_K) && step.k != 0;
        filter.push_back({step.code, step.jt, step.jf, accepts ? UINT32_MAX : step.k}); // The whole frame.
    }
    pcap_freecode(&program);
    return filter;
}

std::string protocol_frames(PuntFilter punt_filter) {
    const std::uint64_t groups = protocol_group_mac(0).number();
    const std::string ours =
        fmt::format(" or (ether[0:4] = {} and ether[4] = {})", groups >> 16, groups >> 8 & 0xff);
    return fmt::format("ether dst {} or (ether dst {} and ether proto {}){}", to_string(bridge_group_mac),
                       to_string(nearest_bridge_mac), ethertype_control,
                       punt_filter == PuntFilter::mesh ? ours : "");
}

/// As with RSS, UDP's ports are left out, since the fragments of a datagram lack them. The kernel has taken
/// the outer VLAN tag off. A read past the end would refuse the frame for every queue, hence the lengths.
std::string flows_of(unsigned queue, unsigned queues) {
    const auto hashed = [&](std::string_view words) {
        return fmt::format("((({}) * 0x9e3779b1) >> 16) % {} = {}", words, queues, queue);
    };
    constexpr std::string_view ipv4 = "(ether proto 0x0800 and len >= 38)";
    constexpr std::string_view tcp4 = "(ether[14] = 0x45 and ether[23] = 6 and ether[20:2] & 0x3fff = 0)";
    constexpr std::string_view ipv6 = "(ether proto 0x86dd and len >= 58)";
    const auto choice = [](std::string_view condition, const std::string& then,
                           const std::string& otherwise) {
        return fmt::format("(({0} and {1}) or (not {0} and {2}))", condition, then, otherwise);
    };
    return choice(
        ipv4,
        choice(tcp4, hashed("ether[26:4] + ether[30:4] + ether[34:4]"), hashed("ether[26:4] + ether[30:4]")),
        choice(ipv6,
               choice("(ether[20] = 6)", hashed("ether[34:4] + ether[50:4] + ether[54:4]"),
                      hashed("ether[34:4] + ether[50:4]")),
               hashed("ether[2:4] + ether[8:4]")));
}

} // namespace

SocketFilter protocol_filter(PuntFilter punt_filter) {
    return compile(protocol_frames(punt_filter));
}

SocketFilter data_filter(PuntFilter punt_filter, unsigned queue, unsigned queues) {
    const std::string data = fmt::format("not ({})", protocol_frames(punt_filter));
    return compile(queues > 1 ? fmt::format("{} and {}", data, flows_of(queue, queues)) : data);
}

} // namespace meshtree::dataplane
