#include "mtp/record.hpp"

#include "base/printable.hpp"

namespace meshtree::mtp {
namespace {

constexpr std::size_t run_size = 3; // A number of hops, and the cost of each of them.

RecordedVid read_vid(Reader& in) {
    RecordedVid vid{.root = {in.u16(), in.mac()}};
    vid.ports = in.take(in.u8());
    vid.cost_runs = in.take(in.u8() * run_size);

    std::size_t hops = 0;
    for (Reader runs{vid.cost_runs}; !runs.at_end();) {
        const unsigned length = runs.u8();
        hops += length;
        vid.cost += length * runs.u16();
    }
    in.require(hops == vid.ports.size() && hops <= max_hops);
    return vid;
}

Bytes write_vid(const Vid& vid) {
    std::vector<std::pair<unsigned, LinkCost>> runs;
    Bytes bytes;
    Writer out{bytes};
    out.u16(vid.root().priority);
    out.mac(vid.root().mac);
    out.u8(vid.hops().size());
    for (const Hop& hop : vid.hops()) {
        out.u8(hop.link.port);
        if (runs.empty() || runs.back().second != hop.cost) {
            runs.emplace_back(0, hop.cost);
        }
        ++runs.back().first;
    }
    out.u8(runs.size());
    for (const auto& [length, cost] : runs) {
        out.u8(length);
        out.u16(cost);
    }
    return bytes;
}

} // namespace

std::vector<PathCost> RecordedVid::prefix_costs() const {
    std::vector<PathCost> costs{0};
    for (Reader runs{cost_runs}; !runs.at_end();) {
        const unsigned length = runs.u8();
        const LinkCost each = runs.u16();
        for (unsigned hop = 0; hop < length; ++hop) {
            costs.push_back(costs.back() + each);
        }
    }
    return costs;
}

std::string RecordBody::name() const {
    return printable(name_bytes);
}

Reader tree_neighbours(ByteView body) {
    Reader in{body};
    in.take(in.u8());
    return Reader{in.take(in.u8() * Mac::size)};
}

std::optional<RecordBody> read_record(ByteView bytes) {
    Reader in{bytes};
    std::optional<RecordBody> body{std::in_place};
    body->name_bytes = in.take(in.u8());
    in.take(in.u8() * Mac::size);
    const std::size_t count = in.u8();
    in.require(count <= max_held_vids && body->name_bytes.size() <= max_name_size);
    while (in.ok() && body->vids.size() < count) {
        body->vids.push_back(read_vid(in));
    }
    if (!in.ok() || bytes.size() > max_record_size) {
        body.reset();
    }
    return body;
}

Bytes write_record(std::string_view name, std::span<const Mac> neighbours, std::span<const SharedVid> vids) {
    Bytes bytes;
    Writer out{bytes};
    name = name.substr(0, max_name_size);
    out.u8(name.size());
    for (const char letter : name) {
        out.u8(static_cast<unsigned char>(letter));
    }
    out.u8(neighbours.size());
    for (const Mac neighbour : neighbours) {
        out.mac(neighbour);
    }
    const std::size_t count_at = bytes.size();
    out.u8(0);
    for (const SharedVid& vid : vids) {
        if (const Bytes encoded = write_vid(*vid); bytes.size() + encoded.size() <= max_record_size) {
            out.bytes(encoded);
            ++bytes[count_at];
        }
    }
    return bytes;
}

} // namespace meshtree::mtp
