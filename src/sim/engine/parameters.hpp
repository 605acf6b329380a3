// What is simulated: a protocol, and the speeds of the network around it.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/command.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::sim {

class Model;
class Network;
class Random;
class Script;
struct Parameters;

/// A flag of the command line, and a word for a script's `set`.
struct Setting {
    const char* name;
    const char* value_name;
    const char* help;
    /// Throws std::invalid_argument.
    void (*apply)(Parameters& parameters, const std::string& value);
};

using Words = std::span<const std::string>;

struct ScriptCommand {
    std::string_view name;
    std::string_view synopsis; ///< Optional words are in brackets, and "..." allows any number more.
    void (*run)(Script&, Words);
};

/// A key of the report, and its words in the table. A key that ends in "_us" is a time.
struct Figure {
    std::string_view key;
    const char* words;
};

/// All that the simulator knows of a protocol before there is a network.
struct ProtocolModel {
    std::function<std::unique_ptr<Model>(Network&)> attach;
    std::span<const Setting> settings{};
    std::span<const ScriptCommand> commands{};
    std::span<const Figure> figures{}; ///< Those that Model::add_figures() gives.
    /// The lines of script with which a random schedule varies the protocol's own settings.
    std::vector<std::string> (*vary)(Random& random) = nullptr;
    std::span<const Subcommand> subcommands{}; ///< Of `meshtree`: simulations of its own.

    // From its module.
    std::string name{};
    bool meshed = true;
    /// The daemon's own state machine, unless a test has put another here.
    std::function<std::unique_ptr<Protocol>(const BridgeConfig&)> make{};
};

std::span<const ProtocolModel> protocol_models();
/// Throws std::invalid_argument for a name that is not a protocol.
const ProtocolModel& find_protocol(const std::string& name);
/// What legacy switches run.
const ProtocolModel& standard_bridge();

struct Parameters {
    ProtocolModel protocol = protocol_models().front();
    std::uint64_t seed = 1;

    std::uint32_t megabits = 10'000; ///< For links whose speed the topology does not give.
    Duration delay = std::chrono::microseconds{1};
    std::uint32_t control_rate = 100'000; ///< Inputs that a control core handles in a second.
    std::uint32_t data_rate = 500'000;    ///< Frames that a switch forwards in a second.
    std::uint32_t frame_size = 1500;      ///< Of the hosts' frames.
    double loss = 0;                      ///< The chance that a protocol frame is lost.
    Duration jitter{};                    ///< A protocol frame is up to this late, and may be overtaken.

    std::size_t hosts = 1;                                  ///< Host ports on each switch.
    std::size_t hosts_a_port = 1;                           ///< Those on one port hear each other directly.
    Duration host_interval = std::chrono::milliseconds{10}; ///< The mean time to a host's first frame.
    bool declare_host_ports = true;
    bool declare_mt_ports = false;

    std::size_t max_hosts = 0; ///< 0 for room for all.
    Duration hello_interval = BridgeConfig{}.hello_interval;
    bool loaded = false; ///< Every link counts as carrying traffic, whatever the hosts send.
    SpanningTreeConfig spanning_tree{};
    ProtocolOptions options{};
    /// Switches that run spanning tree whatever the protocol, by name, and whether they know only STP.
    std::map<std::string, bool> legacy{};

    Duration fast_hello_interval() const { return loaded ? hello_interval / 10 : Duration{}; }
};

} // namespace meshtree::sim
