// Text as people save it. Editors and spreadsheets add byte-order marks, write UTF-16 or a Windows code page,
// and end lines in three ways. All of that is undone here, so that no parser has to know.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace meshtree {

/// UTF-8 without a byte-order mark, with "\n" between lines and plain spaces for no-break ones. Bytes that
/// are not Unicode are taken as Windows-1252 if they look like it. Throws std::runtime_error for what is not
/// text.
std::string decode_text(std::string_view bytes);

/// The decoded contents of a file or a pipe. Errors name the path.
std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes = std::size_t{1} << 20);

std::string_view trim(std::string_view text);

} // namespace meshtree
