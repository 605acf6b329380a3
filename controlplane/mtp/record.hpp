// What each switch tells the whole mesh of itself: its VIDs, its name, and its neighbours on the tree.
//
// Every switch keeps every record, so a record stays in its wire form, with the VIDs cut down to port numbers
// and costs, and is read in place.
#pragma once

#include <optional>
#include <string>

#include <boost/container/static_vector.hpp>

#include "base/bytes.hpp"
#include "meshtree/protocol.hpp"
#include "mtp/config.hpp"
#include "mtp/vid.hpp"

namespace meshtree::mtp {

inline constexpr std::size_t max_name_size = 64;
inline constexpr std::size_t max_record_size = 1400;
inline constexpr std::size_t max_held_vids = 2 * std::size_t{vid_limit};

struct RecordedVid {
    BridgeId root;
    PathCost cost = 0;
    ByteView ports;
    ByteView cost_runs;

    /// The cost of each prefix, from the empty one to the whole.
    std::vector<PathCost> prefix_costs() const;
};

/// Points into the bytes that it was read from.
struct RecordBody {
    ByteView name_bytes;

    boost::container::static_vector<RecordedVid, max_held_vids> vids;

    /// Valid UTF-8, with "?" for anything that could steer a terminal.
    std::string name() const;
};

/// Nothing if the bytes are not a valid body.
std::optional<RecordBody> read_record(ByteView bytes);

/// The addresses of a valid body's tree neighbours, without reading the rest.
Reader tree_neighbours(ByteView body);

/// VIDs that do not fit in max_record_size are left out, so give the most useful first.
Bytes write_record(std::string_view name, std::span<const Mac> neighbours, std::span<const SharedVid> vids);

} // namespace meshtree::mtp
