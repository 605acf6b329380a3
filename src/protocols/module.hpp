// A protocol as the programs see it. The daemon, the command line, the lab and the benchmarks ask its module,
// and never compare its name. docs/architecture.md says how to add one.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/fields.hpp"
#include "meshtree/protocol.hpp"

namespace boost::program_options {
class value_semantic; // NOLINT(readability-identifier-naming): Boost's name.
}

namespace meshtree::dataplane {
class Forwarding;
struct PipelineKind;
} // namespace meshtree::dataplane

namespace meshtree::protocols {

struct Traits {
    /// It finds its own kind by Hellos, and runs spanning tree only at its edge. If not, it is a standard
    /// bridge, whose Hellos are BPDUs.
    bool meshed = true;
    bool announces_hosts = false; ///< A switch tells all others of its hosts. If not, they learn from frames.
    bool paths_on_demand = false; ///< A broadcast opens a path, and a switch keeps only those in use.
    bool encapsulates = false;    ///< All hosts' frames, between switches.
    bool relays_messages = false; ///< Some of its own cross the mesh among hosts' frames.
    bool edge_is_root = false;    ///< Each switch offers itself as root to legacy bridges.
    bool has_vids = false;
    std::uint16_t default_priority = 32768;
};

/// A flag of meshtreed, and a line of its configuration file.
struct Option {
    const char* name;
    const boost::program_options::value_semantic* value;
    const char* help;
};

struct Module {
    std::string_view name;  ///< For --protocol.
    std::string_view title; ///< For people.
    Traits traits{};
    /// The state machine. Throws std::invalid_argument for options that are out of range.
    std::unique_ptr<Protocol> (*make)(const BridgeConfig& config) = nullptr;
    const dataplane::PipelineKind* pipeline = nullptr;

    // The rest may be left out.
    /// Whether a frame is of this protocol and no other, so that a neighbour that runs it can be named.
    bool (*recognises)(std::span<const std::uint8_t> frame) = nullptr;
    /// Once both are made, for a state machine that consults its workers' tables.
    void (*connect)(Protocol& protocol, const dataplane::Forwarding& forwarding) = nullptr;
    std::vector<Option> (*options)(ProtocolOptions& values) = nullptr;
    std::vector<cli::Field> (*bridge_fields)() = nullptr; ///< Its own lines of `show bridge`.
    std::span<const cli::Subject> subjects{};
};

/// For Module::make.
template <typename Bridge>
std::unique_ptr<Protocol> make(const BridgeConfig& config) {
    return std::make_unique<Bridge>(config);
}

/// In the order of the registry, which is the list in the top meson.build. The first is the default.
std::span<const Module> modules();
const Module* try_find(std::string_view name);
/// Throws std::invalid_argument, with the choices.
const Module& find(std::string_view name);
/// As in "a, b or c".
std::string names();

/// Throws std::invalid_argument, with the cause and the remedy, for a name or a configuration that will not
/// do.
std::unique_ptr<Protocol> make_protocol(std::string_view name, const BridgeConfig& config);

} // namespace meshtree::protocols
