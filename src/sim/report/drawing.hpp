// Switches and cables as SVG, laid out by Graphviz: for a simulated mesh, and for one that is running.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "sim/report/picture.hpp"

namespace meshtree::sim {

struct Drawing {
    struct Node {
        std::string name;
        bool faint = false; ///< Little is known of it.
    };
    struct Edge {
        std::size_t a = 0;
        std::size_t b = 0;
        unsigned a_port = 0;
        unsigned b_port = 0;
        std::string fault; ///< If there is one, it is written on the link, in red.
    };

    Picture picture;         ///< A kind of link that is given no meaning is left out of the key.
    std::vector<Node> nodes; ///< In step with the picture's switches.
    std::vector<Edge> edges; ///< In step with its links.
};

/// Every text may be any bytes.
std::string to_svg(const Drawing& drawing);

} // namespace meshtree::sim
