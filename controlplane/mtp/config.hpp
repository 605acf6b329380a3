// MTP's own options.
#pragma once

namespace meshtree::mtp {

inline constexpr unsigned vid_limit = 8;

struct Config {
    unsigned max_vids = 3; ///< For each of the root's tree and the standby's; 1 to vid_limit.
};

} // namespace meshtree::mtp
