// One ABridge's instances, with the test as its neighbours.
#include <gtest/gtest.h>

#include "amstp/codec.hpp"
#include "amstp/forest.hpp"

namespace meshtree::amstp::forest_test {
namespace {

using namespace std::chrono_literals;
using stp::Role;

constexpr BridgeId root{0x1000, Mac{0x0200'0000'0001}};
constexpr PortId left = port_at(0);
constexpr PortId right = port_at(1);

Record offer(stp::PathCost cost, stp::Message flags = {.proposal = true}) {
    return {.distance{root, cost}, .flags = stp::flags_of(flags), .remaining_hops = 9};
}

stp::Message flags_in(const Record& record) {
    stp::Message message;
    stp::set_flags(message, record.flags);
    return message;
}

class OneForest : public testing::Test {
protected:
    OneForest() {
        forest.open(left, {{0x8000, Mac{0x0200'0000'0002}}}, 10);
        forest.open(right, {{0x8000, Mac{0x0200'0000'0003}}}, 10);
        hear(left, offer(100));
    }

    void run() { forest.run(now, view, effects); }
    void hear(PortId port, const Record& record) {
        forest.receive(port, record);
        run();
    }
    /// What it has to say of instances other than 0.
    std::vector<Record> said(PortId port) {
        std::vector<Record> records;
        while (forest.has_records(port)) {
            const Bytes frame = encode({.base = inert_record(0)}, {}, forest.take_records(port, true), false);
            records.push_back(std::get<Segment>(decode(frame)).records.at(0));
        }
        std::erase_if(records, [](const Record& record) { return record.base; });
        return records;
    }
    Route route() const { return view.route(forest.location_of(root.mac)); }
    PortSet branches() const { return AmstpView::of(view).branches_of(forest.location_of(root.mac)); }

    Forest forest{{.mac = Mac{0x0200'0000'0009}, .ports{{}, {}}}};
    ForwardingView view;
    Effects effects;
    Instant now{1s};
};

TEST_F(OneForest, ProposesAndFloodsOnlyOnceTheChildHasAgreed) {
    EXPECT_EQ(route().next, PortSet{left});
    const stp::Message up = flags_in(said(left).at(0));
    EXPECT_TRUE(up.role == Role::root && up.agreement);
    const Record down = said(right).at(0);
    EXPECT_TRUE(flags_in(down).proposal);
    EXPECT_EQ(down.distance.cost, 110U);
    EXPECT_EQ(down.remaining_hops, 8);

    hear(right, offer(120, {.role = Role::root}));
    EXPECT_EQ(branches(), PortSet{});
    hear(right, offer(120, {.role = Role::root, .agreement = true}));
    EXPECT_EQ(branches(), PortSet{right});
    hear(right, offer(115, {.role = Role::alternate, .agreement = true}));
    EXPECT_EQ(branches(), PortSet{});
}

TEST_F(OneForest, TakesAnOfferBelowItsFloorAtOnce) {
    hear(right, offer(105));
    EXPECT_EQ(route().alternates, PortSet{right});
    forest.close(left);
    run();
    EXPECT_EQ(route().next, PortSet{right});
    EXPECT_FALSE(said(right).at(0).query);
}

TEST_F(OneForest, TakesAnyOtherOnlyWhenAllHaveRepliedAndThenRepliesItself) {
    hear(right, offer(110)); // It may lead back through us.
    said(left);
    hear(left, {.distance{root}, .query = true});
    EXPECT_EQ(route(), Route{});
    const Record to_parent = said(left).at(0);
    EXPECT_TRUE(to_parent.query && !to_parent.reply);
    EXPECT_TRUE(said(right).at(0).query);

    Record reply = offer(300);
    reply.reply = true;
    hear(right, reply);
    EXPECT_EQ(route(), Route{});
    hear(left, {.distance{root}, .reply = true});
    EXPECT_EQ(route().next, PortSet{right});
    EXPECT_TRUE(said(left).at(0).reply);
}

TEST_F(OneForest, GivesUpANeighbourThatNeverReplies) {
    forest.close(left);
    run();
    now += 14s;
    run();
    EXPECT_EQ(forest.news().unresponsive, PortSet{});
    now += 2s;
    run();
    EXPECT_EQ(forest.news().unresponsive, PortSet{right});
}

TEST_F(OneForest, HoldsNoMoreThanItsLimitAndStillReplies) {
    Record record = offer(1);
    for (std::uint64_t number = 0; number < max_instances + 10; ++number) {
        record.distance.root.mac = Mac{0x0400'0000'0000 + number};
        forest.receive(left, record);
    }
    run();
    said(left);
    EXPECT_EQ(forest.end(), remote_location(max_instances));
    EXPECT_EQ(forest.counters().records_refused, 12U);
    record.query = true;
    hear(left, record);
    EXPECT_EQ(said(left), (std::vector{Record{.distance{record.distance.root}, .reply = true}}));
}

TEST(PortSets, KeepTheirMembersAsTheyWiden) {
    PortSets sets;
    const std::array<PortSet, 4> given{
        {{port_at(7)}, {port_at(0), port_at(8)}, {}, {port_at(64), port_at(127)}}};
    for (std::size_t n = 0; n < given.size(); ++n) {
        sets.set(n, given.at(n));
    }
    for (std::size_t n = 0; n < given.size(); ++n) {
        EXPECT_EQ(sets[n], given.at(n));
    }
    EXPECT_EQ(sets[4], PortSet{});
}

} // namespace
} // namespace meshtree::amstp::forest_test
