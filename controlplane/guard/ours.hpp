// Which frames need a seal. Whatever one of our own codecs would read must be among them, in any form.
#pragma once

#include <string_view>

#include "guard/gate.hpp"

namespace meshtree::guard {

Gate::Ours sealed_by(std::string_view protocol);

} // namespace meshtree::guard
