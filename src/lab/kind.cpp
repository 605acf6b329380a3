#include "lab/kind.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>

namespace meshtree::lab {

const Kind& kind_of(std::string_view protocol) {
    const auto* const found = std::ranges::find(kinds, protocol, &Kind::name);
    if (found == kinds.end()) {
        throw std::invalid_argument{
            fmt::format("there is no protocol '{}'; choose from {}", protocol, list_kinds())};
    }
    return *found;
}

std::string list_kinds() {
    std::string names;
    for (const Kind& kind : kinds) {
        names.append(names.empty() ? "" : ", ").append(kind.name);
    }
    return names;
}

} // namespace meshtree::lab
