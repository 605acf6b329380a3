// The management socket over real Unix sockets, with the test taking the control loop's part.
#include <future>

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>
#include <sys/socket.h>

#include "../common/support.hpp"
#include "common/management.hpp"
#include "daemon/management/server.hpp"

namespace meshtree::daemon::management_test {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;
using test::error_of;
using testing::HasSubstr;

Descriptor open_socket(const std::string& path, int (*attach)(int, const sockaddr*, socklen_t)) {
    Descriptor socket{::socket(AF_UNIX, SOCK_STREAM, 0)};
    const sockaddr_un address = socket_address(path);
    checked(attach(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), path);
    return socket;
}

class Server : public testing::Test {
protected:
    /// "endless" never ends, and anything else is three slices of [1,2,3].
    Response show(std::string_view subject) {
        if (subject == "unknown") {
            throw std::invalid_argument{"no such subject"};
        }
        return [this, endless = subject == "endless", slice = 0](std::string& text) mutable {
            ++slices;
            text += endless ? std::string(10000, ' ') : std::array{"[1", ",2", ",3]"}.at(slice++);
            return endless || slice < 3;
        };
    }

    Descriptor send_request(const std::string& bytes) {
        Descriptor client = open_socket(path, connect);
        checked(write(client.get(), bytes.data(), bytes.size()), "write");
        run_turns();
        return client;
    }

    std::string reply_to(const std::string& request) {
        std::string reply(1000, '\0');
        reply.resize(
            checked(recv(send_request(request).get(), reply.data(), reply.size(), MSG_DONTWAIT), "recv"));
        return reply;
    }

    json ask(const std::string& subject) {
        auto answer = std::async(std::launch::async, [&] { return ask_daemon(path, subject); });
        while (answer.wait_for(100us) != std::future_status::ready) {
            server.step();
        }
        return answer.get();
    }

    void run_turns() {
        for (int turn = 0; turn < 500; ++turn) {
            server.step();
        }
    }

    test::ScratchFolder folder;
    std::string path = folder.path("socket");
    Listener listener{path};
    ManagementServer server{listener,
                            [this](const Request& request) { return show((last = request).subject); }};
    Request last;
    int slices = 0;
};

TEST_F(Server, TheClientGetsTheSlicesAsOneAnswer) {
    EXPECT_EQ(ask("list"), json({1, 2, 3}));
    EXPECT_EQ(error_of([&] { ask("unknown"); }), "no such subject");
}

TEST_F(Server, ACommandCarriesItsPortsByNameOrNumber) {
    reply_to(R"({"version":1,"command":"reopen","ports":["eth1",2]})"
             "\n");
    EXPECT_EQ(last.command, "reopen");
    EXPECT_THAT(last.ports, testing::ElementsAre("eth1", "2"));
}

TEST_F(Server, ABadRequestIsToldWhy) {
    EXPECT_THAT(reply_to("{\"version\":1,\"command\":\"reopen\",\"ports\":\"eth1\"}\n"),
                HasSubstr("an array"));
    EXPECT_THAT(reply_to("show bridge\n"), HasSubstr("a request is a JSON object"));
    EXPECT_THAT(reply_to(std::string(4000, '[') + '\n'), HasSubstr("a request is a JSON object"));
    EXPECT_THAT(reply_to("{\"version\":2}\n"), HasSubstr("version 1"));
    EXPECT_THAT(reply_to("{\"version\":1,\"command\":\"show\",\"subject\":7}\n"), HasSubstr("subject"));
    EXPECT_THAT(reply_to(std::string(5000, ' ')), HasSubstr("at most 4096 bytes"));
}

TEST_F(Server, AClientThatDoesNotReadCostsNoMoreWork) {
    Descriptor stalled = send_request("{\"version\":1,\"command\":\"show\",\"subject\":\"endless\"}\n");
    const int when_full = slices;
    EXPECT_GT(when_full, 0);
    run_turns();
    EXPECT_EQ(slices, when_full);
    EXPECT_EQ(ask("list").size(), 3U);

    stalled = {};
    EXPECT_EQ(ask("list").size(), 3U);
}

TEST_F(Server, SilentClientsCannotLockOthersOut) {
    std::vector<Descriptor> silent;
    while (silent.size() < ManagementServer::max_clients + 5) {
        silent.push_back(send_request("{"));
    }
    EXPECT_EQ(ask("list").size(), 3U);
}

TEST_F(Server, ASwitchThatDoesNotAnswerIsGivenUpOn) {
    EXPECT_THAT(error_of([&] { ask_daemon(path, "list", 10ms); }), HasSubstr("did not answer in 10ms"));
    EXPECT_THAT(error_of([&] { ask_daemon(folder.path("none"), "list"); }), HasSubstr("no switch listens"));
}

TEST_F(Server, ASocketInUseIsRefusedAndKeepsWorking) {
    EXPECT_THAT(error_of([&] { const Listener second{path}; }), HasSubstr("in use"));
    EXPECT_EQ(ask("list").size(), 3U);
}

TEST(Listener, IsPrivateWhateverTheUmaskAndGoesWithItsOwner) {
    using std::filesystem::perms;
    const test::ScratchFolder folder;
    const mode_t old_mask = umask(0);
    {
        const Listener listener{folder.path("socket")};
        EXPECT_EQ(std::filesystem::status(folder.path("socket")).permissions(),
                  perms::owner_read | perms::owner_write);
    }
    umask(old_mask);
    EXPECT_FALSE(std::filesystem::exists(folder.path("socket")));
}

TEST(Listener, ReplacesADeadSocket) {
    const test::ScratchFolder folder;
    open_socket(folder.path("socket"), bind);
    const Listener listener{folder.path("socket")};
    EXPECT_TRUE(open_socket(folder.path("socket"), connect));
}

TEST(Listener, RemovesNothingButItsOwnSocket) {
    const test::ScratchFolder folder;
    const std::string file = folder.write("file", "precious");
    EXPECT_THAT(error_of([&] { const Listener listener{file}; }), HasSubstr("is not a socket"));
    {
        const Listener listener{folder.path("socket")};
        std::filesystem::rename(file, folder.path("socket"));
    }
    EXPECT_EQ(std::filesystem::file_size(folder.path("socket")), 8U);
}

} // namespace
} // namespace meshtree::daemon::management_test
