#include "daemon/gatekeeping.hpp"

#include <sys/random.h>

#include "amstp/codec.hpp"
#include "common/text_file.hpp"
#include "meshtree/descriptor.hpp"
#include "mtp/codec.hpp"

namespace meshtree::daemon {
namespace {

static_assert(guard::seal_size <= mtp::seal_room);

bool is_ours(ByteView frame) {
    Reader in{frame};
    const Mac destination = in.mac();
    in.mac();
    return destination == bridge_group_mac ? amstp::is_amstp(frame)
                                           : is_protocol_frame(Listens::to_the_mesh, destination, in.u16());
}

bool is_an_abridges(ByteView frame) {
    return is_ours(frame) || guard::is_relayed(frame);
}

guard::Gate::Ours sealed_by(std::string_view protocol) {
    // A standard bridge reads the first part of an ABridge's BPDU, and has no business with the rest.
    if (protocol == "rstp") {
        return [](ByteView) { return false; };
    }
    return protocol == "amstp" ? is_an_abridges : is_ours;
}

} // namespace

guard::Gate make_gate(const Options& options) {
    std::vector<Mac> addresses;
    std::ranges::transform(options.bridge.ports, std::back_inserter(addresses), &PortConfig::mac);
    std::string entropy(32, '\0');
    checked(getentropy(entropy.data(), entropy.size()), "cannot get random numbers");
    return {addresses, options.gate, sealed_by(options.protocol), entropy};
}

guard::KeyRing read_keys(const std::string& path, std::vector<std::string>& warnings) {
    guard::KeyRing keys = guard::parse_keys(path, read_text_file(path));
    using std::filesystem::perms;
    if ((std::filesystem::status(path).permissions() & perms::others_read) != perms::none) {
        warnings.push_back(fmt::format("anybody can read the keys in {0}; run 'chmod o-r {0}'", path));
    }
    return keys;
}

} // namespace meshtree::daemon
