// The addresses of an ABridge's own hosts, which it keeps registered for as long as they answer for them.
#pragma once

#include "amstp/arp/address_table.hpp"
#include "amstp/arp/host_frames.hpp"
#include "amstp/arp/transmitter.hpp"

namespace meshtree::amstp {

class Bindings {
public:
    struct Counters {
        std::uint64_t registrations = 0;
        std::uint64_t probes = 0;
        std::uint64_t lost = 0; ///< Hosts that were asked for, and found to have left.
        std::uint64_t refused = 0;
    };

    Bindings(const BridgeConfig& config, Transmitter& transmitter);

    void on_heard(Instant now, PortId port, const Resolution& said);
    void on_verify(Instant now, const Message& message);
    void on_moved(const Message& message);
    /// A registrar has come or gone, or an access port has closed.
    void review(Instant now) { table_.hurry(now); }
    /// Returns when to call again.
    Instant run(Instant now);

    bool settled() const { return checks_.empty() && !table_.sweeping(); }
    std::size_t size() const { return table_.size(); }
    const Counters& counters() const { return counters_; }

private:
    struct Binding {
        Mac host;
        Mac registrar; // The one that was last told.
        Instant heard;
        Instant registered;
        Tag tag = Tag::none;
        PortId port{};
        bool router = false;
        bool doubted = false; // A registrar is waiting to hear of it.
    };

    struct Check {
        Message verify;
        Instant began;
        Instant due;
        unsigned probes = 0;
    };

    bool visit(Instant now, const Address& address, Binding& binding);
    bool pursue(Instant now, Check& check);
    void send_registration(Instant now, const Address& address, Binding& binding);
    void send_withdrawal(const Address& address, Mac host);
    void probe(PortSet ports, const Station& host);

    Transmitter& transmitter_;
    Duration lifetime_;
    AddressTable<Binding> table_;
    std::deque<Check> checks_; // In the order in which they fall due.
    Counters counters_;
};

} // namespace meshtree::amstp
