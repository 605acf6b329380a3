#include "daemon/config/authentication.hpp"

#include <sys/random.h>

#include "common/text_file.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::daemon {

auth::AuthFilter make_auth_filter(const Options& options) {
    std::vector<Mac> addresses;
    std::ranges::transform(options.bridge.ports, std::back_inserter(addresses), &PortConfig::mac);
    std::string entropy(32, '\0');
    checked(getentropy(entropy.data(), entropy.size()), "cannot get random numbers");
    // A standard bridge reads the first part of an extended BPDU, and has no business with the rest.
    const auto is_signed = [traits = options.module().traits](ByteView frame) {
        return traits.meshed && (auth::is_ours(frame) || (traits.relays_messages && auth::is_relayed(frame)));
    };
    return {addresses, options.authentication, is_signed, entropy};
}

auth::KeyRing read_keys(const std::string& path, std::vector<std::string>& warnings) {
    auth::KeyRing keys = auth::parse_keys(path, read_text_file(path));
    using std::filesystem::perms;
    if ((std::filesystem::status(path).permissions() & perms::others_read) != perms::none) {
        warnings.push_back(fmt::format("anybody can read the keys in {0}; run 'chmod o-r {0}'", path));
    }
    return keys;
}

} // namespace meshtree::daemon
