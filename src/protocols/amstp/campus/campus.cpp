#include "protocols/amstp/campus/campus.hpp"

#include <set>

#include <nlohmann/json.hpp>

#include "amstp/arp/host_frames.hpp"
#include "amstp/config.hpp"
#include "base/registration_listing.hpp"
#include "meshtree/amstp/view.hpp"
#include "protocols/amstp/campus/fabric.hpp"
#include "sim/engine/random.hpp"

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;
using amstp::Address;
using amstp::Station;
using topology::End;

constexpr Duration between_requests = 20us;
constexpr std::size_t router = 0;

class Campus {
public:
    Campus(const topology::Topology& topology, const CampusPlan& plan)
        : plan_{plan},
          fabric_{topology::wire(topology, plan.access_ports), [&](auto node, BridgeConfig& config) {
                      config.max_hosts = plan.hosts;
                      config.options.get<amstp::Config>().registrar = node < plan.registrars;
                  }} {
        fabric_.on_access = [this](End at, ByteView frame) { on_access(at, frame); };
        fabric_.on_link = [this](End from, ByteView frame) {
            count(from, frame);
            return true;
        };
    }

    CampusFigures run() {
        fabric_.run_for(1s);
        // Without registrars this would change no figure, and takes long, as every request goes everywhere.
        for (std::size_t host = router + 1; plan_.registrars != 0 && host < plan_.hosts; ++host) {
            ask(host, router);
        }
        fabric_.run_for(2s);
        figures_ = {};
        waiting_.clear();

        Random random{plan_.seed};
        for (std::size_t request = 0; request < plan_.requests; ++request) {
            const std::size_t asker = random.below(plan_.hosts);
            const std::size_t other = (asker + 1 + random.below(plan_.hosts - 1)) % plan_.hosts;
            ask(asker, random.chance(plan_.absent) ? plan_.hosts + other : other);
        }
        fabric_.run_for(1s);
        for (std::size_t node = 0; node < plan_.registrars; ++node) {
            const std::uint64_t held = registrations_at(node);
            figures_.registrations += held;
            figures_.fullest_registrar = std::max(figures_.fullest_registrar, held);
        }
        return figures_;
    }

private:
    Station station(std::size_t host) const {
        const auto number = static_cast<std::uint32_t>(0x0a00'0001 + host);
        return {Mac{0x0600'0000'0001 + host},
                plan_.ipv6 ? Address{0x2001'0db8ULL << 32, number} : Address::v4(number)};
    }
    static std::size_t host_with(const Address& address) { return (address.low & 0xffff'ffff) - 0x0a00'0001; }
    static std::size_t host_with(Mac mac) { return mac.number() - 0x0600'0000'0001; }

    std::size_t segments() const { return fabric_.wiring().hosts.size(); }
    End port_of(std::size_t host) const { return fabric_.wiring().hosts[host % segments()]; }
    bool is_at(std::size_t host, End at) const { return host < plan_.hosts && port_of(host) == at; }
    std::size_t hosts_at(End at) const {
        const std::size_t segment = fabric_.wiring().switches[at.node].ports[index(at.port)].index;
        return plan_.hosts / segments() + (segment < plan_.hosts % segments() ? 1 : 0);
    }

    void ask(std::size_t asker, std::size_t owner) {
        const End at = port_of(asker);
        figures_.broadcasts_heard += hosts_at(at) - 1;
        figures_.answerable += owner < plan_.hosts ? 1 : 0;
        if (is_at(owner, at)) {
            ++figures_.answered; // The ABridge never sees the reply.
        } else {
            waiting_.emplace(asker, owner);
        }
        fabric_.send(at, amstp::write_request(station(asker), station(owner).address));
        fabric_.run_for(between_requests);
    }

    void on_access(End at, ByteView frame) {
        const Mac destination = Reader{frame}.mac();
        if (destination.is_group()) {
            figures_.broadcasts_heard += hosts_at(at);
            if (const auto said = amstp::read_resolution(frame);
                said.wanted && is_at(host_with(*said.wanted), at)) {
                answer(host_with(*said.wanted), {said.source, *said.claimed});
            }
            return;
        }
        const std::size_t host = host_with(destination);
        if (!is_at(host, at)) {
            return;
        }
        const auto said = amstp::read_resolution(frame);
        if (host_with(said.source) >= plan_.hosts) { // An ABridge's probe.
            answer(host, {said.source, said.claimed.value_or(Address::v4(0))});
            return;
        }
        const std::size_t owner = host_with(said.source);
        const auto found = waiting_.find({host, owner});
        const auto is_reply = [&](bool proxy) {
            return std::ranges::equal(
                frame, amstp::write_reply(station(owner), {owner == router, proxy}, station(host)));
        };
        if (found != waiting_.end() && (is_reply(true) || is_reply(false))) {
            waiting_.erase(found);
            ++figures_.answered;
        }
    }

    void answer(std::size_t host, const Station& asker) {
        fabric_.send(port_of(host),
                     amstp::write_reply(station(host), {.router = host == router, .proxy = false}, asker));
    }

    void count(End from, ByteView frame) {
        Reader in{frame};
        const Mac egress = in.mac();
        const Mac ingress = in.mac();
        if (in.u16() != ethertype_encapsulation) {
            return;
        }
        ++figures_.core_frames;
        if (egress == amstp_flood_mac && ingress == Fabric::switch_mac(from.node) && in.mac().is_group()) {
            const AmstpView& trees = AmstpView::of(fabric_.protocol(from.node).view());
            figures_.floods += from.port == *trees.branches_of(AmstpView::own_location).begin() ? 1 : 0;
        }
    }

    std::uint64_t registrations_at(std::size_t node) const {
        const auto& registry = dynamic_cast<const RegistrationListing&>(fabric_.protocol(node));
        std::uint64_t count = 0;
        for (std::optional<std::uint64_t> cursor = 0; cursor;) {
            auto rows = nlohmann::json::array();
            cursor = registry.list_registrations(*cursor, rows);
            count += rows.size();
        }
        return count;
    }

    CampusPlan plan_;
    Fabric fabric_;
    CampusFigures figures_;
    std::multiset<std::pair<std::size_t, std::size_t>> waiting_; // Asker and owner.
};

} // namespace

CampusFigures run_campus(const topology::Topology& topology, const CampusPlan& plan) {
    return Campus{topology, plan}.run();
}

} // namespace meshtree::sim
