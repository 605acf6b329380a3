// Hosts' broadcast requests, held at their ingress ABridge while a registrar is asked. Whatever goes wrong,
// the request is flooded as it came, and the owner answers for itself.
#pragma once

#include "amstp/arp/host_frames.hpp"
#include "amstp/arp/transmitter.hpp"
#include "hosts/learned_hosts.hpp"

namespace meshtree::amstp {

class Requests {
public:
    struct Counters {
        std::uint64_t held = 0;
        std::uint64_t answered = 0;
        std::uint64_t missed = 0; ///< Flooded, as are the next.
        std::uint64_t timed_out = 0;
    };

    Requests(Transmitter& transmitter, LearnedHosts& hosts) : transmitter_{transmitter}, hosts_{hosts} {}

    /// `said` wants an address.
    void add(Instant now, PortId port, const Resolution& said, ByteView frame);
    void on_answer(const Message& answer);
    void on_miss(const Message& miss);
    /// Returns when to call again.
    Instant run(Instant now);

    bool settled() const { return waiting_from_ == requests_.size(); }
    const Counters& counters() const { return counters_; }

private:
    enum class State : std::uint8_t { waiting, answered, flooded };

    struct Request {
        Instant at;
        Station asker;
        Address wanted;
        Bytes frame;
        PortId port{};
        State state = State::waiting;
    };

    Request* find(const Message& message);
    bool locate(const Request& request, const Message& answer);
    void flood(Request& request, std::uint64_t& counter);
    void drop_oldest();

    Transmitter& transmitter_;
    LearnedHosts& hosts_;
    std::deque<Request> requests_;
    std::uint32_t first_number_ = 0;
    std::size_t waiting_from_ = 0; // None before this is waiting.
    Counters counters_;
};

} // namespace meshtree::amstp
