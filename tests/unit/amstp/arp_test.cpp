// Registrars at work, for ARP and for neighbour discovery alike, among hosts that answer as real ones do.
#include <gmock/gmock.h>

#include "amstp/arp/host_frames.hpp"
#include "amstp/arp/message.hpp"
#include "amstp/config.hpp"
#include "base/registration_listing.hpp"
#include "core.hpp"
#include "meshtree/amstp/view.hpp"
#include "protocols/amstp/campus/campus.hpp"

namespace meshtree::amstp::arp_test {
namespace {

using namespace std::chrono_literals;
using End = TestCore::End;
using testing::HasSubstr;

struct Host : Station {
    End at;
    bool router = false;
    std::vector<Bytes> heard;
};

/// A ring of four, with two access ports each. Switch 0 is a registrar, and switch 3 if it starts again.
class Arp : public testing::TestWithParam<bool> {
protected:
    Arp() {
        core.on_access = [this](End at, ByteView frame) { deliver(at, frame); };
        core.on_link = [this](End /*from*/, ByteView frame) {
            floods += Reader{frame}.mac() == amstp_flood_mac ? 1 : 0;
            const auto message = decode_message(frame);
            return !message || message->kind != lost;
        };
        core.run_for(1s);
        second_registrar = true;
    }

    static bool ipv6() { return GetParam(); }

    Host& add(End at, std::uint32_t number, std::uint16_t vlan = 0) {
        const Address address =
            ipv6() ? Address{0xfd00ULL << 48, number, vlan} : Address::v4(0x0a00'0000 + number, vlan);
        const Tag tag = vlan == 0 ? Tag::none : Tag{0x8100'0000U | vlan};
        return hosts.emplace_back(Host{{Mac{0x0600'0000'0001 + hosts.size()}, address, tag}, at});
    }

    /// It asks for an address that nobody has, which is enough to be registered.
    Host& join(End at, std::uint32_t number, std::uint16_t vlan = 0) {
        Host& host = add(at, number, vlan);
        speak(host);
        return host;
    }

    void speak(const Host& host) {
        Address nobody = host.address;
        nobody.low ^= 0x8000;
        core.send(host.at, write_request(host, nobody));
        core.run_for(1ms);
    }

    void deliver(End at, ByteView frame) {
        const Mac destination = Reader{frame}.mac();
        const Resolution said = read_resolution(frame);
        for (Host& host : hosts) {
            if (host.at != at || (!destination.is_group() && destination != host.mac)) {
                continue;
            }
            host.heard.emplace_back(frame.begin(), frame.end());
            const bool probe = said.source == TestCore::switch_mac(at.node);
            if (probe || said.wanted == host.address) {
                core.send(at, own_reply(host, {said.source, said.claimed.value_or(Address::v4(0))}));
            }
        }
    }

    static Bytes own_reply(const Host& host, const Station& asker) {
        return write_reply(host, {.router = host.router, .proxy = false}, asker);
    }

    /// Returns who answered: "registrar" with no flood, "owner" after one, or "nobody".
    std::string ask(Host& asker, const Host& owner, Duration wait = 1ms) {
        asker.heard.clear();
        floods = 0;
        core.send(asker.at, write_request(asker, owner.address));
        core.run_for(wait);
        const auto got = [&](const Bytes& reply) { return std::ranges::count(asker.heard, reply) != 0; };
        if (floods == 0 && got(write_reply(owner, {.router = owner.router}, asker))) {
            return "registrar";
        }
        return floods != 0 && got(own_reply(owner, asker)) ? "owner" : "nobody";
    }

    /// Whether a frame goes straight there.
    bool reaches(const Host& from, Host& to) {
        Bytes frame;
        Writer out{frame};
        out.mac(to.mac);
        out.mac(from.mac);
        out.u16(0x9000);
        frame.resize(min_frame_size);
        floods = 0;
        to.heard.clear();
        core.send(from.at, frame);
        core.run_for(1ms);
        return floods == 0 && std::ranges::count(to.heard, frame) == 1;
    }

    nlohmann::json registrations(std::size_t node) const {
        auto rows = nlohmann::json::array();
        for (std::optional<std::uint64_t> cursor = 0; cursor;) {
            cursor = dynamic_cast<const RegistrationListing&>(core.protocol(node))
                         .list_registrations(*cursor, rows);
        }
        return rows;
    }

    bool second_registrar = false;
    TestCore core{"ring:4", 2, [this](std::size_t node, BridgeConfig& config) {
                      config.options.get<Config>() = {.registrar =
                                                          node == 0 || (node == 3 && second_registrar),
                                                      .registration_time = 16s};
                      config.max_hosts = 256;
                      config.hello_interval = 20ms;
                  }};
    std::deque<Host> hosts;
    int floods = 0;
    std::optional<Message::Kind> lost;
};

INSTANTIATE_TEST_SUITE_P(Families, Arp, testing::Bool(),
                         [](const auto& each) { return each.param ? "ipv6" : "ipv4"; });

TEST_P(Arp, AMissIsFloodedAndTheReplyRegistersTheOwner) {
    Host& asker = add(core.access(1), 1);
    Host& owner = add(core.access(2), 2);
    owner.router = ipv6();
    EXPECT_EQ(ask(asker, owner), "owner");
    EXPECT_EQ(registrations(0).size(), 2U);

    Host& newcomer = add(core.access(3), 3);
    EXPECT_EQ(ask(newcomer, owner), "registrar");
    EXPECT_TRUE(reaches(newcomer, owner)); // The answer named the egress ABridge too.
    EXPECT_EQ(ask(add(core.access(0), 4), newcomer), "registrar");
    EXPECT_EQ(ask(add(core.access(2, 1), 5), owner), "registrar");
}

TEST_P(Arp, ALostQueryOrAnswerEndsInAFlood) {
    Host& asker = join(core.access(1), 1);
    const Host& owner = join(core.access(2), 2);
    for (const auto kind : {Message::Kind::query, Message::Kind::answer}) {
        lost = kind;
        EXPECT_EQ(ask(asker, owner, 51ms), "owner");
    }
    EXPECT_EQ(core.counter(1, "arp_timed_out"), 2U);
}

TEST_P(Arp, AnOwnerOnTheAskersPortAnswersForItself) {
    Host& asker = join(core.access(1), 1);
    ask(asker, join(core.access(1), 2));
    EXPECT_EQ(floods, 0);
    EXPECT_THAT(asker.heard, testing::IsEmpty());
}

TEST_P(Arp, VlansHaveAddressesOfTheirOwn) {
    const Host& red = join(core.access(2), 2, 10);
    const Host& blue = join(core.access(3), 2, 20);
    EXPECT_EQ(ask(add(core.access(1), 1, 10), red), "registrar");
    EXPECT_EQ(ask(add(core.access(1), 1, 20), blue), "registrar");
    EXPECT_EQ(core.warnings, "");
}

TEST_P(Arp, AQuietHostStaysRegisteredAndOneThatHasGoneDoesNot) {
    const Host& quiet = join(core.access(2), 2);
    join(core.access(3), 3).at = {};
    core.run_for(40s);
    EXPECT_EQ(registrations(0).size(), 1U);
    EXPECT_EQ(ask(add(core.access(1), 1), quiet), "registrar");

    core.set_carrier(quiet.at, false);
    core.run_for(1ms);
    EXPECT_EQ(registrations(0).size(), 1U);
    EXPECT_EQ(registrations(0)[0]["mac"], to_string(hosts.back().mac));
}

TEST_P(Arp, DuplicateDetectionAndAnnouncementsReachTheHosts) {
    Host& owner = join(core.access(2), 2);
    Host& newcomer = add(core.access(1), 2);
    const Station nameless{newcomer.mac, ipv6() ? Address{} : Address::v4(0)};
    for (const Bytes& frame :
         {write_request(nameless, owner.address),
          own_reply(newcomer, {broadcast_mac, ipv6() ? Address{0xff02ULL << 48, 1} : owner.address})}) {
        EXPECT_EQ(registrations(0)[0]["mac"], to_string(owner.mac));
        owner.heard.clear();
        core.send(newcomer.at, frame);
        core.run_for(1ms);
        EXPECT_THAT(owner.heard, testing::Contains(frame));
    }
}

TEST_P(Arp, AnAddressThatIsTakenOverIsNoConflict) {
    Host& asker = join(core.access(1), 1);
    join(core.access(2), 2).at = {};
    const Host& heir = join(core.access(3), 2);
    EXPECT_EQ(ask(asker, heir), "registrar");
    core.run_for(2s);
    EXPECT_EQ(ask(asker, heir), "registrar");
    EXPECT_EQ(core.warnings, "");
}

TEST_P(Arp, AConflictIsReportedAndLeftToTheHostsUntilItEnds) {
    Host& asker = join(core.access(1), 1);
    for (const std::uint32_t node : {2, 3}) { // Behind the same ABridge, and behind another.
        const Host& first = join(core.access(2), node);
        Host& second = join(core.access(node, 1), node);
        EXPECT_THAT(
            core.warnings,
            HasSubstr(fmt::format("conflict: {} is claimed by {} behind 02:00:00:00:00:03 and by {}",
                                  to_string(first.address), to_string(first.mac), to_string(second.mac))));
        EXPECT_EQ(registrations(0).back()["conflict"], true);
        EXPECT_EQ(ask(asker, first), "owner");
        second.at = {};
        core.run_for(20s);
        ask(asker, first);
        EXPECT_EQ(ask(asker, first), "registrar");
    }
    EXPECT_EQ(core.counter(0, "registrar_conflicts"), 2U);
}

TEST_P(Arp, AHostThatMovesSilentlyIsFoundAgain) {
    Host& asker = join(core.access(1), 1);
    const Host& bystander = join(core.access(0), 3);
    Host& owner = join(core.access(2), 2);
    owner.at = core.access(3);
    EXPECT_EQ(ask(asker, owner), "registrar");
    EXPECT_FALSE(reaches(asker, owner));
    core.run_for(300ms);
    EXPECT_TRUE(reaches(asker, owner));
    EXPECT_TRUE(reaches(bystander, owner));
    EXPECT_EQ(ask(asker, owner), "registrar");
    EXPECT_EQ(core.warnings, "");
}

TEST_P(Arp, AHostThatMovesAndAsksIsFoundByAllThoughItsRequestIsNotFlooded) {
    const Host& other = join(core.access(1), 1);
    const Host& bystander = join(core.access(0), 3);
    Host& mover = join(core.access(2), 2);
    mover.at = core.access(3);
    ask(mover, other);
    EXPECT_EQ(core.counter(3, "arp_answered"), 1U);
    EXPECT_TRUE(reaches(bystander, mover));
    core.run_for(2s);
    EXPECT_EQ(core.warnings, "");
}

TEST_P(Arp, AddressesAreHandedOverWhenARegistrarJoinsOrLeaves) {
    Host& asker = join(core.access(1), 1);
    for (std::uint32_t number = 2; number <= 40; ++number) {
        join(core.access(2), number);
    }
    const auto all_are_answered = [&] {
        return std::all_of(hosts.begin() + 1, hosts.end(),
                           [&](const Host& owner) { return ask(asker, owner) == "registrar"; });
    };
    lost = Message::Kind::registration; // So the new registrar has to ask the old.
    core.set_power(3, false);
    core.set_power(3, true);
    core.run_for(100ms);
    EXPECT_TRUE(all_are_answered());
    const std::uint64_t share = core.counter(3, "registrar_forwarded");
    EXPECT_GT(share, 10U);

    lost.reset();
    core.run_for(30s);
    EXPECT_EQ(registrations(0).size() + registrations(3).size(), 40U);
    EXPECT_TRUE(all_are_answered());
    EXPECT_EQ(core.counter(3, "registrar_hits"), share);

    core.set_power(0, false);
    core.run_for(200ms);
    EXPECT_EQ(registrations(3).size(), 40U);
    EXPECT_TRUE(all_are_answered());

    core.set_power(3, false);
    EXPECT_EQ(ask(asker, hosts.back(), 51ms), "owner");
    core.run_for(200ms);
    EXPECT_FALSE(AmstpView::of(core.protocol(1).view()).resolves);
}

TEST_P(Arp, AFullRegistrarTurnsAddressesAwayAndSaysSo) {
    for (std::uint32_t number = 1; number <= 1030; ++number) {
        const Host& host = add(core.access(1 + number % 2), number);
        core.send(host.at, own_reply(host, {TestCore::switch_mac(host.at.node), host.address}));
    }
    core.run_for(1ms);
    EXPECT_EQ(registrations(0).size(), 1024U);
    EXPECT_THAT(core.warnings, HasSubstr("the registrar is full at 1024 addresses"));
}

TEST_P(Arp, ACampusHearsFarFewerBroadcasts) {
    sim::CampusPlan plan{.hosts = 2000, .registrars = 2, .requests = 500, .ipv6 = ipv6()};
    const sim::CampusFigures with = sim::run_campus(topology::load("leaf-spine:6x2"), plan);
    plan.registrars = 0;
    const sim::CampusFigures without = sim::run_campus(topology::load("leaf-spine:6x2"), plan);
    EXPECT_EQ(without.broadcasts_heard, 500U * 1999);
    EXPECT_EQ(with.floods, 500 - with.answerable);
    EXPECT_LT(with.broadcasts_heard * 20, without.broadcasts_heard);
    EXPECT_EQ(with.answered, with.answerable);
    EXPECT_EQ(with.registrations, 2000U);
}

} // namespace
} // namespace meshtree::amstp::arp_test
