#include "daemon/config/authentication.hpp"

#include <sys/random.h>

#include "common/text_file.hpp"
#include "guard/ours.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::daemon {

guard::Gate make_gate(const Options& options) {
    std::vector<Mac> addresses;
    std::ranges::transform(options.bridge.ports, std::back_inserter(addresses), &PortConfig::mac);
    std::string entropy(32, '\0');
    checked(getentropy(entropy.data(), entropy.size()), "cannot get random numbers");
    return {addresses, options.gate, guard::sealed_by(options.protocol), entropy};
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
