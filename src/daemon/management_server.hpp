// Answers management requests from inside the control loop, where the state is, so that nothing needs a lock.
// The price is that it may never wait and must work in small steps: a long answer is made a slice at a time,
// and only as fast as its client reads.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/listener.hpp"
#include "daemon/poller.hpp"

namespace meshtree::daemon {

/// Each call appends the next slice of a JSON value, and returns whether there is more.
using Answer = std::function<bool(std::string& text)>;

struct Request {
    std::string command;
    std::string subject;            ///< Of "show".
    std::vector<std::string> ports; ///< Of the others: names, or numbers as text.
};

class ManagementServer {
public:
    static constexpr std::size_t max_clients = 64;
    static constexpr std::size_t max_request_size = 4096;

    /// Gives the answer, or throws what the client is to be told.
    using Handler = std::function<Answer(const Request& request)>;

    ManagementServer(const Listener& listener, Handler handler);

    /// Readable when step() has work.
    int descriptor() const { return poller_.descriptor(); }
    /// One small piece of work for one client. Clients take turns.
    void step();

private:
    struct Client {
        Descriptor socket;
        std::uint64_t last_step = 0;
        std::string request;
        bool answering = false;
        std::string unsent;
        Answer rest;
    };

    void accept();
    // These return whether the client is to be kept.
    bool read(Client& client);
    static bool write(Client& client);
    Answer answer(std::string_view request) const;

    const Listener& listener_;
    Handler handler_;
    Poller poller_;
    std::map<int, Client> clients_; ///< By descriptor.
    std::uint64_t steps_ = 0;
};

} // namespace meshtree::daemon
