// Switches of any protocols, and the cables, hubs and unmanaged switches between them, in virtual time.
// Unlike the simulator it has shared segments, and its standard bridges pass our multicast on.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>

#include <nlohmann/json.hpp>

#include "base/bytes.hpp"
#include "protocols/module.hpp"

namespace meshtree {

class Campus {
public:
    enum class Medium : std::uint8_t {
        cable,       ///< Or, with more than two ports, a repeater.
        hub,         ///< Half duplex.
        unmanaged,   ///< A switch that passes BPDUs on.
        bpdu_filter, ///< One that drops them.
    };

    /// A switch, and a port counted from 1.
    struct Plug {
        std::size_t node;
        unsigned port;

        PortId id() const { return port_at(port - 1); }
        auto operator<=>(const Plug&) const = default;
    };

    struct Node {
        std::string protocol_name;
        BridgeConfig config;
        std::unique_ptr<Protocol> protocol;
        std::map<HostKey, Location> table;
        std::string log;
        Instant deadline{};
    };

    static constexpr std::size_t ports = 8;

    /// Nodes are called s0, s1 and so on, and have rising addresses.
    std::size_t add(const std::string& protocol, BridgeConfig config = {});
    /// Returns the segment. With one plug it leads to a host.
    std::size_t join(std::vector<Plug> plugs, Medium medium = Medium::cable);
    /// A cable between the next free ports of two nodes.
    std::size_t link(std::size_t a, std::size_t b) { return join({free_plug(a), free_plug(b)}); }
    Plug free_plug(std::size_t node) const;
    void set_carrier(std::size_t segment, bool up);
    void unplug(Plug plug);
    /// It stops, and its links stay up.
    void crash(std::size_t node) { nodes[node].protocol.reset(); }
    void start(std::size_t node);

    void inject(Plug plug, ByteView frame);
    void see_host(Plug plug, HostKey host);
    void command(Plug plug, Command::Kind kind);
    void run_for(Duration time);

    nlohmann::json bridge(std::size_t node) const;
    nlohmann::json port(Plug plug) const;
    std::uint64_t counter(std::size_t node, const char* name) const;
    /// Of spanning tree, as "root forwarding".
    std::string standing(Plug plug) const;
    bool forwards(Plug plug) const;

    /// A mesh counts as one bridge.
    bool has_loop() const { return survey().loop; }
    /// Whether frames can pass between all the nodes and segments that are cabled together.
    bool spans() const { return survey().spans; }

    std::deque<Node> nodes;
    Instant now{};
    std::size_t loops = 0; ///< Turns that ended with a loop.
    /// Sees each frame that a protocol sends, and says whether it gets through.
    std::function<bool(Plug from, const Bytes&)> on_wire = [](Plug, const Bytes&) { return true; };
    /// If set, how many frames of any kind have reached a port by now.
    std::function<std::uint64_t(Plug)> frame_count;

private:
    struct Segment {
        std::vector<Plug> plugs;
        Medium medium;
        bool up = false;
    };
    struct Survey {
        bool loop = false;
        bool spans = false;
    };

    void turn(std::size_t node);
    void send(Plug from, const Bytes& frame, std::set<Plug>& sent);
    Survey survey() const;

    std::vector<Segment> segments_;
    std::map<Plug, std::size_t> segment_of_;
    std::multimap<Instant, std::pair<Plug, Bytes>> in_flight_;
    std::uint64_t starts_ = 0;
};

} // namespace meshtree
