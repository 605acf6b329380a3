#include "guard/ours.hpp"

#include "amstp/codec.hpp"
#include "mtp/codec.hpp"

namespace meshtree::guard {
namespace {

static_assert(seal_size <= mtp::seal_room);

bool is_ours(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    in.mac();
    return destination == bridge_group_mac ? amstp::is_amstp(frame)
                                           : is_protocol_frame(Listens::to_the_mesh, destination, in.u16());
}

bool is_an_abridges(ByteView frame) {
    return is_ours(frame) || is_relayed(frame);
}

} // namespace

Gate::Ours sealed_by(std::string_view protocol) {
    // A standard bridge reads the first part of an ABridge's BPDU, and has no business with the rest.
    if (protocol == "rstp") {
        return [](ByteView) { return false; };
    }
    return protocol == "amstp" ? is_an_abridges : is_ours;
}

} // namespace meshtree::guard
