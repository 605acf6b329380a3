// Long responses from short steps. With 128 ports or hundreds of switches, making a report in one go would
// take the control core milliseconds, so these make a little of it at each call.
#pragma once

#include <utility>

#include "daemon/management/response.hpp"
#include "meshtree/port.hpp"

namespace meshtree::daemon {

/// An array that is at hand. A few rows are written, and freed, at a time.
Response array_of(nlohmann::json rows);

/// An array of what `list` appends to `rows`, from a cursor that is 0 at first, until it returns no next one.
Response
array_by_cursor(std::function<std::optional<std::uint64_t>(std::uint64_t, nlohmann::json& rows)> list);

/// An array with a row for each port, made when its turn comes. A row that is null is left out.
Response array_by_port(PortSet ports, std::function<nlohmann::json(PortId)> row);

/// An object, each of whose members is begun when the one before has been written. None may say "not yet".
Response object_of(std::vector<std::pair<std::string_view, std::function<Response()>>> members);

} // namespace meshtree::daemon
