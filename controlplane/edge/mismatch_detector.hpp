// Tells why a Meshtree switch at the far end of a cable does not join the mesh. It only watches frames: the
// port has become a host port by itself, and the two switches meet as standard bridges.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "edge/messages.hpp"
#include "meshtree/port.hpp"
#include "meshtree/time.hpp"

namespace meshtree::edge {

struct Mismatch {
    enum class Kind : std::uint8_t {
        key,
        protocol,
        role, ///< This port is declared to be for hosts, and the far one is not.
    };

    Kind kind{};
    Probe neighbour;           ///< As it calls itself, which may not have been authenticated.
    std::string_view protocol; ///< The neighbour's, if that is what differs.

    bool operator==(const Mismatch&) const = default;
};

class MismatchDetector {
public:
    MismatchDetector(std::string_view protocol, Duration hello_interval);

    /// `speaks` is the protocol that the frame is of, if it is of one in particular. The text must last.
    void on_frame(Instant now, PortId port, ByteView frame, std::string_view speaks, bool key_mismatch);
    /// Its link has gone, or has joined the mesh.
    void forget(PortId port) { ports_[index(port)] = {}; }

    /// A port that is declared to be for hosts may well lead to a mesh with another key or protocol.
    std::optional<Mismatch> find(Instant now, PortId port, bool declared_host) const;

private:
    struct Port {
        Probe proof;
        std::string_view protocol;
        Instant proof_until{};
        Instant protocol_until{};
        Instant key_mismatch_until{};
    };

    std::string_view protocol_;
    Duration hello_lifetime_; // Of a host port's, which are the least frequent.
    std::array<Port, max_ports> ports_;
};

} // namespace meshtree::edge
