// What `meshtree lab show` prints. The tables are made from the JSON, so the two cannot disagree.
#pragma once

#include "lab/lab.hpp"

namespace meshtree::lab {

void print_report(const Lab& lab, bool as_json);

} // namespace meshtree::lab
