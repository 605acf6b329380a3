// What `meshtree show` can show. One entry gives the help, the request and the table. A table is made from
// the JSON that --json prints, so the two cannot disagree.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include <nlohmann/json_fwd.hpp>

namespace meshtree::cli {

struct Subject {
    std::string_view name;
    std::string_view summary;
    std::string (*text)(const nlohmann::json& answer); ///< Null for hosts, which may be too many to hold.
};

std::span<const Subject> subjects();

} // namespace meshtree::cli
