#include "cli/host_address.hpp"

#include <set>
#include <thread>

#include <fmt/format.h>

#include "common/ip_text.hpp"
#include "common/mac_text.hpp"
#include "common/option_values.hpp"
#include "protocols/module.hpp"

namespace meshtree::cli {
namespace {

bool can_resolve(const Mesh::Switch& it) {
    const protocols::Module* module =
        it.silence.empty() ? protocols::try_find(it.bridge.at("protocol").get<std::string>()) : nullptr;
    return module != nullptr && module->traits.meshed && sees_the_mesh(it.bridge);
}

Mac resolve(const Mesh& mesh, const std::string& address, unsigned vlan) {
    using namespace std::chrono_literals;
    constexpr unsigned most_rounds = 12;
    if (std::ranges::none_of(mesh.switches, can_resolve)) {
        refuse(
            "only a switch of a meshed protocol, after release 0.1.0, can look for {}; give its MAC address",
            address);
    }
    std::set<std::string> macs;
    for (unsigned round = 0; round < most_rounds && macs.empty(); ++round) {
        std::this_thread::sleep_for(round == 0 ? 0ms : 100ms);
        for (const Mesh::Switch& it : mesh.switches) {
            if (can_resolve(it)) {
                macs.merge(it.ask("resolve", {{"address", address}, {"vlan", vlan}})
                               .at("macs")
                               .get<std::set<std::string>>());
            }
        }
    }
    if (macs.empty()) {
        refuse("no host of the mesh answers for {}; if it is in a tagged VLAN give --vlan, or else its MAC "
               "address",
               address);
    }
    if (macs.size() > 1) {
        refuse("{} hosts answer for {}: {}; give one of those addresses", macs.size(), address,
               fmt::join(macs, ", "));
    }
    return parse_mac(*macs.begin());
}

} // namespace

Mac address_of(const Mesh& mesh, const std::string& host, std::optional<unsigned> vlan) {
    const std::vector<std::uint8_t> ip = read_ip_address(host);
    for (const Mesh::Host& known : mesh.hosts) {
        if (known.name == host ||
            (!ip.empty() && std::ranges::count(known.addresses, ip, read_ip_address) != 0)) {
            return known.mac;
        }
    }
    if (const std::optional<Mac> mac = read_mac(host)) {
        return *mac;
    }
    if (ip.empty() && !mesh.hosts.empty()) {
        refuse("'{}' is neither an address nor a host of the lab, which has {} to {}", host,
               mesh.hosts.front().name, mesh.hosts.back().name);
    }
    if (ip.empty()) {
        refuse("'{}' is not a MAC address or an IP address; write one as 02:00:00:00:00:01 or 192.0.2.1",
               host);
    }
    return resolve(mesh, host, vlan.value_or(0));
}

} // namespace meshtree::cli
