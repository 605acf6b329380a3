// The subjects of `meshtree show` that are about the whole mesh, as text.
#pragma once

#include "common/fields.hpp"

namespace meshtree::cli {

std::string mesh_table(const json& switches);
std::string links_table(const json& links);
std::string history_table(const json& events);
std::string findings_text(const json& findings);

/// A line for each place beyond which nothing is known. Empty if there is none.
std::string view_limits(const json& links);
/// One end of a link, as in "port 2 (eth2) of s1".
std::string end_words(const json& end);

} // namespace meshtree::cli
