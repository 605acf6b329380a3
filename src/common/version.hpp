// The project's version. It is compiled into one file, so that a new one rebuilds nothing else.
#pragma once

#include <string_view>

namespace meshtree {

std::string_view version();

} // namespace meshtree
