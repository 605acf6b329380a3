// Options that take a list, such as "--size 64,512".
#pragma once

#include <algorithm>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "bench/frame_sizes.hpp"
#include "common/command_line.hpp"
#include "common/text_file.hpp"

namespace meshtree::bench {

/// `parse` turns one item into its value, or throws std::invalid_argument.
template <typename Value, typename Parse>
po::typed_value<std::string>* list_value(std::vector<Value>* target, const std::string& by_default,
                                         Parse parse) {
    const auto fill = [target, parse](const std::string& text) {
        for (std::size_t start = 0, end = 0; end < text.size() || start == 0; start = end + 1) {
            end = std::min(text.find(',', start), text.size());
            target->push_back(parse(std::string{trim(std::string_view{text}.substr(start, end - start))}));
        }
    };
    return po::value<std::string>()->value_name("LIST")->default_value(by_default)->notifier(fill);
}

inline auto number_from(std::uint32_t least, std::uint32_t most) {
    return
        [=](const std::string& text) { return static_cast<std::uint32_t>(parse_number(text, least, most)); };
}

inline std::uint32_t parse_size(const std::string& text, std::uint32_t largest) {
    return text == "imix" || text == "IMIX" ? imix : number_from(64, largest)(text);
}

/// The parser for an enum whose names are listed in order.
template <typename Enum>
auto one_of(std::span<const char* const> names) {
    return [names](const std::string& text) {
        const auto found = std::ranges::find(names, text);
        if (found == names.end()) {
            throw std::invalid_argument{fmt::format("'{}' is not one of {}", text, fmt::join(names, ", "))};
        }
        return static_cast<Enum>(found - names.begin());
    };
}

} // namespace meshtree::bench
