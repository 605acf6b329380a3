#include "daemon/reload.hpp"

#include <set>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

namespace meshtree::daemon {

Options reread(const Options& running) {
    Options fresh = parse_options(running.arguments).value();
    std::set<std::string> changed;
    for (const auto& [one, other] : {std::pair{&running.file, &std::as_const(fresh).file},
                                     std::pair{&std::as_const(fresh).file, &running.file}}) {
        for (const auto& [option, values] : *one) {
            if (const auto found = other->find(option); found == other->end() || found->second != values) {
                changed.insert(option);
            }
        }
    }
    changed.erase("key-file");
    changed.erase("protocol-rate");
    if (!changed.empty()) {
        throw std::invalid_argument{fmt::format("nothing was reloaded, as it takes a restart to change {}",
                                                fmt::join(changed, ", "))};
    }
    return fresh;
}

} // namespace meshtree::daemon
