// Carries a request to another switch and its reply back, on a directed route, as InfiniBand's subnet
// management does. The switches between keep nothing, and a route cannot loop. Texts mean nothing here.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "link_state/messages.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::link_state {

class Relay {
public:
    static constexpr std::size_t longest_reply = 128 * Query::largest_text;
    static constexpr std::size_t most_requests = 64;

    struct Outcome {
        std::uint32_t number = 0;
        std::optional<std::string> reply; ///< None if every try has failed.
    };

    /// `first_number` differs from one start of the switch to the next.
    Relay(Mac self, std::uint32_t first_number) : self_{self}, next_number_{first_number} {}

    /// Returns its number, or nothing if it or its route is too long, or too many are waiting. It may arrive
    /// more than once.
    std::optional<std::uint32_t> ask(Mac target, std::vector<PortId> route, std::string_view text);
    /// Returns it if it is a request for this switch, which is to answer().
    std::optional<Query> receive(PortId port, Query query);
    /// `text` is no longer than `longest_reply`.
    void answer(const Query& request, std::string_view text);

    /// Returns when to call again.
    Instant transmit(Instant now, std::vector<OutgoingFrame>& frames);
    std::vector<Outcome> take_outcomes() { return std::exchange(outcomes_, {}); }

private:
    struct Waiting {
        Query request;
        unsigned tries = 0;
        Instant retry_at{};
        unsigned next_part = 0;
        std::string reply;
    };

    void enqueue(Query query);
    void on_reply(const Query& reply);

    Mac self_;
    std::uint32_t next_number_;
    std::map<std::uint32_t, Waiting> waiting_;
    std::vector<Outcome> outcomes_;
    std::deque<Query> queue_;
    Instant send_at_{};
};

} // namespace meshtree::link_state
