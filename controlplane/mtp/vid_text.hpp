// A VID as the papers write it: 1.2.2. The root's own is 1, and the standby's is 2.
#pragma once

#include <string>

#include "mtp/vid.hpp"

namespace meshtree::mtp {

inline std::string vid_text(bool of_root, std::span<const std::uint8_t> ports) {
    std::string text = of_root ? "1" : "2";
    for (const unsigned port : ports) {
        text += fmt::format(".{}", port);
    }
    return text;
}

inline std::string vid_text(bool of_root, const Vid& vid) {
    std::vector<std::uint8_t> ports;
    for (const Hop& hop : vid.hops()) {
        ports.push_back(hop.link.port);
    }
    return vid_text(of_root, ports);
}

} // namespace meshtree::mtp
