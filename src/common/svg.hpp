// The few shapes that the charts are drawn with. Each function returns one element.
#pragma once

#include <array>
#include <string>
#include <string_view>

namespace meshtree::svg {

/// Okabe and Ito's, which the colour-blind can tell apart.
inline constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"};

/// `words` may be any bytes, such as a file's name.
std::string text(double x, double y, std::string_view words, std::string_view attributes = "");
std::string upright(double x, double from, double to, std::string_view colour, double thickness,
                    std::string_view attributes = "");
std::string box(double x, double y, double width, double height, std::string_view colour);

/// A whole file, on white, with a title and a line beneath it in its top 56 units.
std::string chart(double width, double height, std::string_view title, std::string_view subtitle,
                  std::string_view elements);

} // namespace meshtree::svg
