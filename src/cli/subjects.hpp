// The subjects of `meshtree show`: those of every switch, and then each protocol's own.
#pragma once

#include <span>

#include "common/fields.hpp"

namespace meshtree::cli {

std::span<const Subject> subjects();

} // namespace meshtree::cli
