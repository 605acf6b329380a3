#include "daemon/link_state/resolver.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "common/ip_text.hpp"
#include "common/option_values.hpp"
#include "daemon/management/response.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;

constexpr Duration answer_lifetime = 2s;
constexpr Duration probe_gap = 200ms;
constexpr std::size_t most_questions = 8;
constexpr std::size_t most_hosts = 8;

} // namespace

nlohmann::json Resolver::resolve(Instant now, const nlohmann::json& request, std::span<const HostPort> ports,
                                 std::vector<OutgoingFrame>& frames) {
    const Request arguments{.arguments = std::make_shared<nlohmann::json>(request)};
    const Bytes address = read_ip_address(arguments.text("address").value_or(""));
    const auto vlan = static_cast<std::uint16_t>(arguments.number("vlan", 4094).value_or(0));
    if (address.empty()) {
        refuse(R"("address" is an IPv4 or IPv6 address)");
    }
    std::erase_if(questions_, [&](const Question& each) { return now >= each.asked_at + answer_lifetime; });
    auto question = std::ranges::find_if(
        questions_, [&](const Question& each) { return each.address == address && each.vlan == vlan; });
    if (question == questions_.end()) {
        if (questions_.size() == most_questions) {
            refuse("too many addresses are being resolved; try again in two seconds");
        }
        question = questions_.insert(question, {address, vlan, now});
    }
    if (question->hosts.empty() && now >= question->probed_at + probe_gap) {
        question->probed_at = now;
        for (const HostPort& port : ports) {
            frames.push_back(
                {port.id, address_probe(port.mac, vlan != 0 ? vlan : port.native_vlan, address)});
        }
    }
    return {{"macs", question->hosts}};
}

void Resolver::on_frame(ByteView frame) {
    const std::optional<AddressReply> reply = read_address_reply(frame);
    for (Question& question : questions_) {
        if (reply && reply->address == question.address && question.hosts.size() < most_hosts &&
            std::ranges::count(question.hosts, to_string(reply->host)) == 0) {
            question.hosts.push_back(to_string(reply->host));
        }
    }
}

} // namespace meshtree::daemon
