// Responses management requests from inside the control loop, where the state is, so that nothing needs a
// lock. The price is that it may never wait and must work in small steps: a long response is made a slice at
// a time, and only as fast as its client reads, and one that is not ready sleeps in the poller.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "daemon/core/poller.hpp"
#include "daemon/management/listener.hpp"
#include "daemon/management/response.hpp"

namespace meshtree::daemon {

class ManagementServer {
public:
    static constexpr std::size_t max_clients = 64;
    static constexpr std::size_t max_request_size = 4096;

    /// Gives the response, or throws what the client is to be told.
    using Handler = std::function<Response(const Request& request)>;

    ManagementServer(const Listener& listener, Handler handler);

    /// Readable when step() has work.
    int descriptor() const { return poller_.descriptor(); }
    /// One small piece of work for one client. Clients take turns.
    void step();

private:
    struct Client {
        /// A command that has begun, and is carried through whatever the client does.
        bool under_way() const { return answer.source && !has_begun && !answer.streams; }
        bool asleep() const { return wake_at != never; }

        Descriptor socket;
        std::uint64_t last_step = 0;
        std::string request;
        bool answering = false;
        Response answer;
        std::string unsent;
        Next next{true}; ///< What the response last said.
        bool has_begun = false;
        bool has_left = false;
        Instant wake_at = never;
        Descriptor awaited; ///< A copy, as several responses may wait for the same.
    };

    void accept();
    bool make_room();
    void on_timer();
    void set_timer();
    void serve(Client& client, bool woken);
    void drop(Client& client);
    // These return whether the client is to be kept.
    bool read(Client& client);
    bool write(Client& client);
    bool on_hang_up(Client& client);

    static void ask(Client& client);
    static void refuse(Client& client, const char* why);
    void sleep(Client& client);
    void wake(Client& client);
    void watch(const Client& client, std::uint32_t events);

    const Listener& listener_;
    Handler handler_;
    Poller poller_;
    Descriptor timer_;
    std::map<int, Client> clients_; ///< By descriptor.
    std::uint64_t steps_ = 0;
};

} // namespace meshtree::daemon
