// A protocol whose lists grow with the mesh is one of these too. Protocol::describe() makes them all in one
// go, which suits a simulation, but with hundreds of switches would hold up the control core for
// milliseconds.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include <nlohmann/json_fwd.hpp>

namespace meshtree {

class Listing {
public:
    virtual ~Listing() = default;

    /// Appends a few rows of describe()'s array `subject` to `rows`, from `cursor` on, which is 0 at first.
    /// Returns the next cursor, if there are more. The protocol runs between calls: what comes or goes
    /// meanwhile may or may not be listed.
    virtual std::optional<std::size_t> list(std::string_view subject, std::size_t cursor,
                                            nlohmann::json& rows) const = 0;

protected:
    static constexpr std::size_t rows_per_call = 8;
};

} // namespace meshtree
