// Each protocol has four mutants, and the random schedules must catch each, with every excuse on:
//
//   no sync            A link joins the tree while the one that it replaces is still open.
//   no dispute         A link is used though the neighbour does not hear us.
//   stale generation   What has been superseded is taken for current.
//   skipped agreement  A port opens without the neighbour's leave.
#include <gmock/gmock.h>

#include "amstp/bridge.hpp"
#include "fastpath/bridge.hpp"
#include "mtp/bridge.hpp"
#include "mutants.hpp"
#include "rstp/bridge.hpp"
#include "sim/script/schedule.hpp"

namespace meshtree::sim::mutants_test {
namespace {

constexpr std::uint64_t last_seed = 300;
const Mac any_source{2};

/// The real protocol must pass the schedule that catches the mutant.
template <typename Bridge>
void expect_caught(const std::string& protocol, const Mutation<Bridge>& mutation, const std::string& fault) {
    for (std::uint64_t seed = 1; seed <= last_seed; ++seed) {
        if (testing::Matches(testing::ContainsRegex(fault))(
                run_schedule(mutate(protocol, mutation), seed).fault)) {
            EXPECT_EQ(run_schedule(mutate<Bridge>(protocol, {}), seed).fault, "");
            return;
        }
    }
    ADD_FAILURE() << "no schedule's fault matches: " << fault;
}

/// Each Hello seems to answer the last that the port sent.
template <typename Decode, typename Encode>
auto forged_echo(Decode decode, Encode encode) {
    return [=](Bytes& frame, ByteView sent) {
        auto decoded = decode(frame);
        if (auto* hello = std::get_if<link::Hello>(&decoded); hello != nullptr && !sent.empty()) {
            hello->heard = std::get<link::Hello>(decode(sent)).session;
            frame = encode(*hello);
        }
    };
}

template <typename Kind, typename Change>
auto in_messages(Change change) {
    return [=](Bytes& frame, ByteView /*sent*/) {
        auto decoded = mtp::decode(frame);
        if (auto* segment = std::get_if<mtp::Segment>(&decoded); segment != nullptr && segment->numbered) {
            Bytes messages;
            for (mtp::Message& message : segment->messages) {
                if (auto* found = std::get_if<Kind>(&message)) {
                    change(*found);
                }
                mtp::append(messages, message);
            }
            frame = mtp::encode(any_source, segment->header, messages);
        }
    };
}

TEST(MtpMutants, NoSync) {
    expect_caught<mtp::Bridge>("mtp",
                               {.publishes =
                                    [](auto&, auto& view, auto& previous, auto&) {
                                        view.tree_ports =
                                            view.tree_ports | (previous.tree_ports & view.mesh_ports);
                                    }},
                               "form a cycle");
}

TEST(MtpMutants, NoDispute) {
    const auto encode = [](const link::Hello& hello) { return mtp::encode(any_source, hello); };
    const auto is_hello = [](ByteView frame) {
        return std::holds_alternative<link::Hello>(mtp::decode(frame));
    };
    expect_caught<mtp::Bridge>("mtp", {forged_echo(mtp::decode, encode), is_hello},
                               "does not (reach|settle)");
}

TEST(MtpMutants, StaleGeneration) {
    const auto unstamp = [](mtp::Vum& vum) {
        for (mtp::HostClaim& claim : vum.claims) {
            claim.stamp = 1;
        }
    };
    expect_caught<mtp::Bridge>("mtp", {in_messages<mtp::Vum>(unstamp)}, "does not reach|form a cycle");
}

TEST(MtpMutants, SkippedAgreement) {
    expect_caught<mtp::Bridge>("mtp", {in_messages<mtp::Join>([](mtp::Join& join) { join.joined = true; })},
                               "form a cycle");
}

template <typename Change>
auto in_bpdus(Change change) {
    return [=](Bytes& frame, ByteView /*sent*/) {
        auto bpdu = std::get<stp::Bpdu>(stp::decode(frame));
        change(bpdu.message);
        frame = stp::encode(any_source, bpdu);
    };
}

PortSet designated_ports(const rstp::Bridge& bridge) {
    PortSet ports;
    for (const PortId port : bridge.entity().all_ports()) {
        ports.set(port, bridge.entity().tree().role(port) == stp::Role::designated &&
                            !bridge.entity().tree().disputed(port));
    }
    return ports;
}

TEST(RstpMutants, NoSync) {
    const auto never_closes = [open = PortSet{}](auto& bridge, ForwardingView& view, auto&, auto&) mutable {
        view.host_ports = open = view.host_ports | (open & designated_ports(bridge));
        view.learning_ports = view.learning_ports - open;
    };
    expect_caught<rstp::Bridge>("rstp", {.publishes = never_closes}, "form a cycle");
}

TEST(RstpMutants, NoDispute) {
    expect_caught<rstp::Bridge>("rstp", {in_bpdus([](stp::Message& message) { message.learning = false; })},
                                "form a cycle");
}

TEST(RstpMutants, StaleGeneration) {
    expect_caught<rstp::Bridge>("rstp",
                                {in_bpdus([](stp::Message& message) { message.topology_change = false; })},
                                "until the hosts speak again");
}

TEST(RstpMutants, SkippedAgreement) {
    expect_caught<rstp::Bridge>("rstp",
                                {.publishes =
                                     [](auto& bridge, ForwardingView& view, auto&, auto&) {
                                         view.host_ports = view.host_ports | designated_ports(bridge);
                                         view.learning_ports = view.learning_ports - view.host_ports;
                                     }},
                                "form a cycle");
}

template <typename Change>
auto in_records(Change change) {
    return [=](Bytes& frame, ByteView /*sent*/) {
        auto decoded = amstp::decode(frame);
        if (auto* segment = std::get_if<amstp::Segment>(&decoded)) {
            Bytes records;
            for (amstp::Record& record : segment->records) {
                change(record);
                amstp::append(records, record);
            }
            frame = amstp::encode({.base = amstp::inert_record(0)}, segment->header, records, false);
        }
    };
}

TEST(AmstpMutants, NoSync) {
    expect_caught<amstp::Bridge>(
        "amstp",
        {.publishes =
             [](auto&, ForwardingView& view, auto& previous, auto&) {
                 for (std::size_t at = first_remote_location; at < previous.routes.size(); ++at) {
                     view.routes[at].next = view.routes[at].next | previous.routes[at].next;
                 }
             }},
        "has a cycle");
}

TEST(AmstpMutants, NoDispute) {
    const auto encode = [](const link::Hello& hello) {
        return amstp::encode({any_source, hello.bridge, port_at(hello.port - 1U), {}, amstp::inert_record(0)},
                             hello);
    };
    expect_caught<amstp::Bridge>("amstp", {forged_echo(amstp::decode, encode), amstp::is_hello},
                                 "does not (reach|settle)");
}

TEST(AmstpMutants, StaleGeneration) {
    const auto keeps_routes = [kept = std::vector<Route>{}](auto&, ForwardingView& view, auto&,
                                                            auto&) mutable {
        kept.resize(view.routes.size());
        for (std::size_t at = first_remote_location; at < kept.size(); ++at) {
            kept[at].alternates = kept[at].alternates | view.routes[at].alternates;
            view.routes[at].alternates =
                view.routes[at].next.empty() ? PortSet{} : kept[at].alternates & view.mesh_ports;
        }
    };
    expect_caught<amstp::Bridge>("amstp", {.publishes = keeps_routes}, "has a cycle");
}

TEST(AmstpMutants, SkippedAgreement) {
    expect_caught<amstp::Bridge>("amstp", {in_records([](amstp::Record& record) { record.reply = true; })},
                                 "has a cycle");
}

/// Calls `change` with the view, the part of it that is Fast path's own, and that part as it was.
template <typename Change>
Mutation<fastpath::Bridge> in_ways(Change change) {
    return {.publishes = [change, last = ForwardingView{}](auto&, ForwardingView& view,
                                                           const ForwardingView& previous, auto&) mutable {
        if (view.extension != previous.extension) {
            auto ways = std::make_shared<fastpath::View>(fastpath::view_of(view));
            last = view;
            change(last, *ways, fastpath::view_of(previous));
            last.extension = std::move(ways);
        }
        view = last;
    }};
}

TEST(FastpathMutants, NoSync) {
    expect_caught("fastpath", in_ways([](auto&, fastpath::View& ways, const fastpath::View& before) {
                      const PortSet turned = ways.up_ports & before.down_ports;
                      ways.down_ports = ways.down_ports | turned;
                      ways.up_ports = ways.up_ports - turned;
                  }),
                  "form a cycle");
}

TEST(FastpathMutants, NoDispute) {
    const auto encode = [](const link::Hello& hello) { return fastpath::encode(any_source, hello); };
    const auto is_hello = [](ByteView frame) {
        return std::holds_alternative<link::Hello>(fastpath::decode(frame));
    };
    expect_caught<fastpath::Bridge>("fastpath", {forged_echo(fastpath::decode, encode), is_hello},
                                    "does not (reach|settle)");
}

TEST(FastpathMutants, StaleGeneration) {
    expect_caught("fastpath", in_ways([](auto&, fastpath::View& ways, auto&) { ways.lock_generation = 0; }),
                  "does not reach");
}

TEST(FastpathMutants, SkippedAgreement) {
    expect_caught("fastpath", in_ways([](ForwardingView& view, fastpath::View& ways, auto&) {
                      view.mesh_ports = view.mesh_ports | ways.turning_ports;
                      ways.down_ports = ways.down_ports | std::exchange(ways.turning_ports, {});
                  }),
                  "form a cycle");
}

} // namespace
} // namespace meshtree::sim::mutants_test
