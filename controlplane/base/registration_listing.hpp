// A protocol that keeps registrations is one of these too. There may be a hundred thousand, which would hold
// up the control core for many hello intervals, so they are no part of Protocol::describe().
#pragma once

#include <cstdint>
#include <optional>

#include <nlohmann/json_fwd.hpp>

namespace meshtree {

class RegistrationListing {
public:
    virtual ~RegistrationListing() = default;

    /// Appends about a hundred objects at most to the array `rows`, from `cursor` on, which is 0 at first.
    /// Returns the next cursor, if there are more. The protocol runs between calls: what comes or goes
    /// meanwhile may or may not be listed.
    virtual std::optional<std::uint64_t> list_registrations(std::uint64_t cursor,
                                                            nlohmann::json& rows) const = 0;
};

} // namespace meshtree
