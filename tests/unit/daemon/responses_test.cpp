// Responses that wait, fail late, stream or come in slices, over a real socket.

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>
#include <poll.h>
#include <sys/eventfd.h>

#include "../common/support.hpp"
#include "common/management.hpp"
#include "daemon/config/monitoring_options.hpp"
#include "daemon/management/server.hpp"
#include "daemon/management/slices.hpp"

namespace meshtree::daemon::responses_test {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;
using test::error_of;
using testing::ElementsAre;
using testing::HasSubstr;

class Responses : public testing::Test {
protected:
    DaemonCall call(Response given) {
        answer = std::move(given);
        return {path, "any", json{}};
    }

    bool has_work(int patience_ms = 0) const {
        pollfd wait{server.descriptor(), POLLIN};
        return poll(&wait, 1, patience_ms) > 0;
    }

    /// Fails if the server spins.
    void run_until_idle() {
        for (int steps = 0; has_work(); ++steps) {
            ASSERT_LT(steps, 10'000);
            server.step();
        }
    }

    /// Says "not yet" until `ready` has been written, and then does `finish`.
    Response::Source after_signal(Response::Source finish) {
        return [this, finish = std::move(finish)](std::string& text) {
            ++calls;
            eventfd_t count = 0;
            return eventfd_read(ready.get(), &count) < 0 ? Next::not_yet(1h, ready.get()) : finish(text);
        };
    }

    void signal() {
        eventfd_write(ready.get(), 1);
        run_until_idle();
    }

    test::ScratchFolder folder;
    std::string path = folder.path("socket");
    Listener listener{path};
    Descriptor ready{eventfd(0, EFD_NONBLOCK)};
    int calls = 0;
    Response answer;
    ManagementServer server{listener, [this](const Request&) { return std::exchange(answer, {}); }};
};

TEST_F(Responses, OneThatIsNotReadySleepsUntilItsDescriptorIsReadable) {
    DaemonCall client = call(after_signal(Response::whole(7).source));
    run_until_idle();
    EXPECT_EQ(calls, 1);
    signal();
    EXPECT_EQ(calls, 2);
    EXPECT_EQ(client.result(), 7);
}

TEST_F(Responses, OneThatIsNotReadyIsAskedAgainAfterItsPause) {
    DaemonCall client = call([this](std::string&) { return ++calls < 3 ? Next::not_yet(1ms) : Next{false}; });
    while (calls < 3 && has_work(10'000)) {
        server.step();
    }
    run_until_idle();
    EXPECT_EQ(client.result(), json::object());
}

TEST_F(Responses, OneMayFailAfterWaitingOrInTheMiddleOfItsText) {
    const auto fail = [](std::string&) -> Next { throw std::runtime_error{"too late"}; };
    DaemonCall waited = call(after_signal(fail));
    run_until_idle();
    signal();
    EXPECT_EQ(error_of([&] { waited.result(); }), "too late");

    DaemonCall begun = call([&, first = true](std::string& text) mutable {
        text += R"([{"a":1},{"b":")";
        return std::exchange(first, false) ? Next{true} : fail(text);
    });
    run_until_idle();
    EXPECT_EQ(error_of([&] { begun.each_row([](std::string_view) {}); }), "too late");
}

TEST_F(Responses, ACommandIsCarriedThroughThoughItsClientLeaves) {
    bool done = false;
    call(after_signal([&](std::string&) { return !(done = true); }));
    run_until_idle();
    EXPECT_FALSE(done);
    signal();
    EXPECT_TRUE(done);
}

TEST_F(Responses, AStreamCarriesAnyBytesAndEndsWithItsClient) {
    const std::string bytes{"\n\0}\xff", 4};
    auto held = std::make_shared<std::string>(bytes);
    const std::weak_ptr<std::string> witness = held;
    {
        DaemonCall client = call(Response::stream(after_signal([held = std::move(held)](std::string& text) {
            text += *held;
            return true;
        })));
        for (int round = 0; round < 2; ++round) {
            signal();
            EXPECT_EQ(client.chunk(), bytes);
        }
        const Descriptor stop{eventfd(1, 0)};
        EXPECT_EQ(client.chunk(stop.get()), std::nullopt);
        EXPECT_FALSE(witness.expired());
    }
    run_until_idle();
    EXPECT_TRUE(witness.expired());
}

TEST_F(Responses, StalledClientsGiveWayBeforeAQuietStream) {
    DaemonCall stream = call(Response::stream(after_signal([](std::string& text) {
        text += "last";
        return false;
    })));
    run_until_idle();
    std::vector<DaemonCall> stalled;
    while (stalled.size() < ManagementServer::max_clients + 2) {
        stalled.push_back(call([](std::string& text) { return !text.append(100'000, ' ').empty(); }));
        run_until_idle();
    }
    signal();
    EXPECT_EQ(stream.chunk(), "last");
    EXPECT_EQ(stream.chunk(), std::nullopt);
}

TEST_F(Responses, RowsComeOneByOneWhateverTheirStringsHold) {
    const json rows = json::parse(R"([{"name":"}],\"{\\"},{"list":[1,{"x":[]}]},{}])");
    DaemonCall client = call(array_of(rows));
    run_until_idle();
    json seen;
    client.each_row([&](std::string_view row) { seen.push_back(json::parse(row)); });
    EXPECT_EQ(seen, rows);
}

TEST_F(Responses, AListingThatBreaksOffIsNotTakenForWhole) {
    DaemonCall client = call([](std::string& text) { return text.append(R"([{"a":1},)").empty(); });
    run_until_idle();
    EXPECT_THAT(error_of([&] { client.each_row([](std::string_view) {}); }), HasSubstr("no whole answer"));
}

TEST(Slices, MakeOnePortARowAndLeaveOutThoseThatHaveGone) {
    int made = 0;
    const auto row = [&](PortId port) { return ++made == 1 ? json() : json(port_number(port)); };
    Response answer = object_of({{"ports", [&] { return array_by_port(PortSet::first(3), row); }},
                                 {"none", [] { return array_of(json::array()); }}});
    std::string text;
    std::vector<int> progress;
    while (answer.source(text).more) {
        progress.push_back(made);
    }
    EXPECT_EQ(text, R"({"ports":[2,3],"none":[]})");
    EXPECT_THAT(progress, ElementsAre(1, 2, 3));
}

TEST(Request, ANewerVersionIsToldWhatToDo) {
    EXPECT_THAT(error_of([] { Request::parse(R"({"version":2,"command":"show"})"); }),
                HasSubstr("of management version 2, and this switch knows only version 1; restart it"));
    EXPECT_THAT(error_of([] { Request::parse(R"({"command":"reload"})"); }), HasSubstr("takes version 1"));
}

TEST(Request, ArgumentsAreCheckedAsTheyAreRead) {
    const Request request =
        Request::parse(R"({"version":1,"command":"x","n":7,"low":-1,"on":true,"no":null})");
    EXPECT_EQ(request.number("n"), 7U);
    EXPECT_EQ(request.text("n"), "7");
    EXPECT_EQ(request.flag("on"), true);
    EXPECT_EQ(request.text("no"), std::nullopt);
    EXPECT_EQ(error_of([&] { request.number("n", 6); }), R"("n" is a whole number from 0 to 6)");
    EXPECT_THROW(request.number("low"), std::invalid_argument);
    EXPECT_THROW(request.text("on"), std::invalid_argument);
}

TEST(Endpoint, IsLoopbackUnlessAnAddressIsGiven) {
    EXPECT_EQ(Endpoint::parse("9464").text(), "127.0.0.1:9464");
    EXPECT_EQ(Endpoint::parse("localhost:9464").text(), "127.0.0.1:9464");
    EXPECT_EQ(Endpoint::parse("0.0.0.0:1").text(), "0.0.0.0:1");
    EXPECT_EQ(Endpoint::parse("[::]:65535").text(), "[::]:65535");
    for (const char* text :
         {"", "yes", "0", "65536", ":9464", "::1:9464", "[]:1", "name:9464", "127.0.0.1"}) {
        EXPECT_THROW(Endpoint::parse(text), std::invalid_argument) << text;
    }
}

} // namespace
} // namespace meshtree::daemon::responses_test
