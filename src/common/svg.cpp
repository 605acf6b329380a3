#include "common/svg.hpp"

#include <fmt/core.h>

#include "common/safe_text.hpp"

namespace meshtree::svg {

std::string text(double x, double y, std::string_view words, std::string_view attributes) {
    std::string escaped;
    for (const char c : safe_text(words)) {
        escaped += c == '<' || c == '&' || c == '>' ? fmt::format("&#{};", int{c}) : std::string{c};
    }
    return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, attributes, escaped);
}

std::string upright(double x, double from, double to, std::string_view colour, double thickness,
                    std::string_view attributes) {
    return fmt::format("<path d=\"M{:.1f} {:.1f}V{:.1f}\" stroke=\"{}\" stroke-width=\"{}\" {}/>\n", x, from,
                       to, colour, thickness, attributes);
}

std::string box(double x, double y, double width, double height, std::string_view colour) {
    return fmt::format("<rect x=\"{:.1f}\" y=\"{:.1f}\" width=\"{:.1f}\" height=\"{:.1f}\" fill=\"{}\"/>\n",
                       x, y, width, height, colour);
}

std::string chart(double width, double height, std::string_view title, std::string_view subtitle,
                  std::string_view elements) {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
        "font-family=\"sans-serif\" font-size=\"12\">\n{2}{3}{4}{5}</svg>\n",
        width, height, box(0, 0, width, height, "#fff"),
        text(12, 26, title, R"(font-size="17" font-weight="bold")"), text(12, 46, subtitle), elements);
}

} // namespace meshtree::svg
