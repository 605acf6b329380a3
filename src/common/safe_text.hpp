// Names come from the wire, the kernel and files, and may be any bytes. A terminal obeys some of those, and
// others turn the text round them about or are forbidden in XML. So every sink cleans what it is given, and
// no caller has to remember to.
#pragma once

#include <string>
#include <string_view>

namespace meshtree {

/// Valid UTF-8 on one line, with '?' for each other byte, and for each character that does more than show.
std::string safe_text(std::string_view text);

/// Likewise, but newlines and tabs stay.
std::string safe_lines(std::string_view text);

/// JSON with those characters as \u escapes, so that it loses nothing and can still go to a terminal.
std::string safe_json(std::string_view json);

} // namespace meshtree
