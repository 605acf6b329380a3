// The link-state database and the relay, on links that lose frames.
#include <random>

#include <gmock/gmock.h>

#include "hosts/address_probe.hpp"
#include "link_state/database.hpp"
#include "link_state/relay.hpp"

namespace meshtree::link_state::link_state_test {
namespace {

using namespace std::chrono_literals;

constexpr PortId next_port{0};
constexpr PortId last_port{1};

Mac address(std::size_t node) {
    return Mac{0x0200'0000'0001 + node};
}

Bytes body(const std::string& text) {
    return {text.begin(), text.end()};
}

/// Port 1 of each node leads to port 2 of the next.
class Ring {
public:
    struct Node {
        Database database;
        Relay relay;
    };

    Ring(std::size_t size, unsigned seed, double loss) : random_{seed}, lost_{loss} {
        for (std::size_t node = 0; node < size; ++node) {
            nodes.push_back(start(node));
        }
    }

    Node start(std::size_t node) {
        Node fresh{{address(node), ++starts_}, {address(node), starts_ << 16}};
        fresh.database.set_neighbours({next_port, last_port});
        return fresh;
    }

    void run_for(Duration time) {
        for (const Instant end = now + time; now < end; now += 1ms) {
            for (std::size_t node = 0; node < nodes.size(); ++node) {
                std::vector<OutgoingFrame> frames;
                nodes[node].database.transmit(now, frames);
                nodes[node].relay.transmit(now, frames);
                send(node, frames);
            }
        }
    }

    std::map<Key, Bytes> bodies(std::size_t node) const {
        std::map<Key, Bytes> all;
        for (const auto& [key, entry] : nodes[node].database.entries()) {
            all[key] = entry.body;
        }
        return all;
    }

    std::vector<Node> nodes;
    Instant now{1h};
    std::size_t sent = 0;
    std::string reply;

private:
    // NOLINTNEXTLINE(misc-no-recursion): once, for an acknowledgement.
    void send(std::size_t from, const std::vector<OutgoingFrame>& frames) {
        for (const auto& [port, bytes] : frames) {
            ++sent;
            ASSERT_LE(bytes.size(), max_protocol_frame_size - trailer_room);
            const std::size_t to = (from + (port == next_port ? 1 : nodes.size() - 1)) % nodes.size();
            const PortId ingress = port == next_port ? last_port : next_port;
            const auto message = decode(lost_(random_) ? Bytes{} : bytes);
            std::vector<OutgoingFrame> answers;
            if (const auto* update = std::get_if<Update>(&message)) {
                nodes[to].database.receive(now, ingress, *update, answers);
            } else if (const auto* query = std::get_if<Query>(&message)) {
                if (const auto request = nodes[to].relay.receive(ingress, *query)) {
                    nodes[to].relay.answer(*request, reply);
                }
            }
            send(to, answers);
        }
    }

    std::mt19937 random_;
    std::bernoulli_distribution lost_;
    std::uint32_t starts_ = 0;
};

TEST(LinkState, EverySwitchEndsWithTheSameRecordsThroughLossAndRestartsAndThenIsQuiet) {
    for (unsigned seed = 1; seed <= 20; ++seed) {
        Ring ring{5, seed, 0.2};
        std::mt19937 random{seed};
        std::map<Key, Bytes> latest;
        for (unsigned step = 0; step < 200; ++step) {
            const std::size_t node = random() % 5;
            if (step % 40 == 39) {
                ring.nodes[node] = ring.start(node);
                std::erase_if(latest, [&](const auto& each) { return each.first.origin == address(node); });
            }
            // With no calendar, a switch that restarts must outbid its old records.
            const std::uint64_t id = random() % 8;
            latest[{address(node), id}] = Bytes(1 + random() % Record::largest_body, step);
            ring.nodes[node].database.originate(id, latest[{address(node), id}], 1);
            ring.run_for(1ms * (random() % 50));
        }
        ring.run_for(30s);
        for (std::size_t node = 0; node < 5; ++node) {
            std::map<Key, Bytes> found = ring.bodies(node);
            std::erase_if(found, [](const auto& each) { return each.second.empty(); });
            ASSERT_TRUE(found == latest) << "seed " << seed;
        }
        const std::size_t sent = ring.sent;
        ring.run_for(5s);
        EXPECT_EQ(ring.sent, sent) << "seed " << seed;
    }
}

TEST(LinkState, TheLatestEventsAreKeptAndComeBackAfterARestart) {
    Ring ring{3, 1, 0};
    for (std::uint64_t time = 1000; time < 1300; ++time) {
        ring.nodes[0].database.originate(time, body("event"), 1);
    }
    ring.run_for(1s);
    ring.nodes[0] = ring.start(0);
    ring.nodes[0].database.originate(0, body("switch"), 1);
    ring.run_for(1s);
    const std::map<Key, Bytes> kept = ring.bodies(0);
    EXPECT_EQ(kept.size(), Database::events_per_switch + 1);
    EXPECT_TRUE(kept.contains({address(0), 1299}) && !kept.contains({address(0), 1000}));
}

TEST(LinkState, ANeighbourCannotMakeItHoldMoreThanItsLimit) {
    Database database{address(0), 1};
    database.set_neighbours({next_port});
    std::vector<OutgoingFrame> frames;
    for (std::size_t origin = 1; origin < 20'000; ++origin) {
        database.receive({}, next_port, {false, 1, {{{address(origin)}, 1, Bytes(Record::largest_body)}}},
                         frames);
    }
    EXPECT_LT(database.entries().size() * Record::largest_body, Database::most_bytes);
    EXPECT_TRUE(database.crowded());
    for (std::size_t origin = 1; origin < 5000; ++origin) {
        database.forget(address(origin));
    }
    EXPECT_FALSE(database.crowded());
}

TEST(LinkState, TwoSwitchesWithOneAddressQuarrelSlowly) {
    Ring ring{3, 1, 0};
    ring.nodes[2] = ring.start(0);
    ring.nodes[0].database.originate(0, body("one"), 1);
    ring.nodes[2].database.originate(0, body("other"), 1);
    ring.run_for(10s);
    const std::size_t sent = ring.sent;
    ring.run_for(10s);
    EXPECT_LT(ring.sent - sent, 2000);
}

TEST(Relay, ALongReplyComesBackWholeAndALostRequestIsRepeated) {
    unsigned answered = 0;
    for (unsigned seed = 1; seed <= 20; ++seed) {
        Ring ring{5, seed, 0.02};
        for (std::size_t count = 0; ring.reply.size() < 4 * Query::largest_text; ++count) {
            ring.reply += std::to_string(count);
        }
        const auto number = ring.nodes[0].relay.ask(address(3), {next_port, next_port, next_port}, "show");
        ring.run_for(5s);
        const std::vector<Relay::Outcome> outcomes = ring.nodes[0].relay.take_outcomes();
        ASSERT_EQ(outcomes.size(), 1);
        EXPECT_EQ(outcomes[0].number, number);
        EXPECT_EQ(outcomes[0].reply.value_or(ring.reply), ring.reply);
        answered += outcomes[0].reply ? 1 : 0;
    }
    EXPECT_GE(answered, 18);
}

TEST(Relay, ARouteThatEndsAtAnotherSwitchGetsNoAnswer) {
    Ring ring{5, 1, 0};
    ring.nodes[0].relay.ask(address(3), {next_port}, "show");
    ring.run_for(5s);
    const std::vector<Relay::Outcome> outcomes = ring.nodes[0].relay.take_outcomes();
    ASSERT_EQ(outcomes.size(), 1);
    EXPECT_FALSE(outcomes[0].reply);
}

TEST(AddressProbe, ItsOwnQuestionIsNoReply) {
    for (const std::size_t size : {4, 16}) {
        Bytes frame = address_probe(address(0), 10, Bytes(size, 1));
        std::ranges::copy(address_probe_mac.bytes(), frame.begin());
        EXPECT_FALSE(read_address_reply(frame));
    }
}

} // namespace
} // namespace meshtree::link_state::link_state_test
