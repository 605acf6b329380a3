// What a protocol's model can add to the drawing of a mesh.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace meshtree::sim {

struct Picture {
    struct Line {
        std::string text;
        bool primary = true; ///< In the colour of the solid links, or else of the dashed.
    };
    struct Switch {
        std::string title; ///< Beside its name: "root", for one.
        std::vector<Line> lines;
    };
    enum class Link : std::uint8_t { dotted, dashed, solid };

    std::vector<Switch> switches;
    std::vector<Link> links;
    // What each kind of link means.
    std::string solid;
    std::string dashed;
    std::string dotted;
};

} // namespace meshtree::sim
