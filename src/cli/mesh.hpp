// One look at several running switches, and at how they are cabled. A lab knows its cables. Otherwise the
// switches that are named are asked for the rest of their mesh, and its links.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <nlohmann/json.hpp>

#include "meshtree/mac.hpp"

namespace meshtree {
class CommandLine;
}

namespace meshtree::cli {

struct Mesh {
    struct Switch {
        /// Null if it has none of that number, or gave no answer.
        const nlohmann::json& port(unsigned number) const;
        /// The result of a management request. Throws if there is none.
        nlohmann::json ask(std::string_view command, nlohmann::json arguments) const;

        std::string name;
        std::string mac;
        std::string socket;
        bool remote = false; ///< The socket is another switch's, which relays requests.
        std::string silence; ///< Why it could not be asked, to follow its name. Empty if it answered.
        nlohmann::json bridge;
        nlohmann::json ports;
    };
    struct End {
        std::size_t node = 0;
        unsigned port = 0; ///< Its number.

        auto operator<=>(const End&) const = default;
    };
    struct Link {
        End a;
        End b;
        // The lab's faults.
        bool loses_from_a = false;
        bool loses_from_b = false;
    };
    struct Host {
        std::string name;
        Mac mac;
        End at;
        std::vector<std::string> addresses;
    };

    /// The ports that hear what this one sends, or would if the link were whole.
    std::vector<End> peers(End end) const;
    bool loses_from(End end) const;
    /// By name or address. Throws, with the choices, if there is none.
    std::size_t find_switch(const std::string& name) const;

    std::vector<Switch> switches;
    std::vector<Link> links;
    std::vector<Host> hosts; ///< A lab's.
};

/// Whether a switch, by its `show bridge`, can tell of its mesh. Release 0.1.0 cannot.
bool sees_the_mesh(const nlohmann::json& bridge);

/// A port's part in spanning tree, as the protocol or at the edge of a mesh. Null if it has none.
const nlohmann::json& spanning_tree_of(const nlohmann::json& port);
const nlohmann::json& spanning_tree_of(nlohmann::json&& port) = delete;

/// The options that say which switches to look at.
struct MeshChoice {
    void declare(CommandLine& line);
    Mesh look() const;
    /// Those that are named, or all that a lab has running.
    std::vector<std::string> all_sockets() const;

    std::vector<std::string> sockets;
    std::string lab;

private:
    /// Empty for none.
    std::string chosen_lab() const;
};

} // namespace meshtree::cli
