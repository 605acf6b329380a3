#include "capture/pcapng.hpp"

namespace meshtree::dataplane::pcapng {
namespace {

enum class Option : std::uint16_t {
    end = 0,
    name = 2,
    description = 3,
    application = 4,
    resolution = 9,
};

template <typename... Fields>
std::string bytes_of(const Fields&... fields) {
    std::string bytes;
    (bytes.append(reinterpret_cast<const char*>(&fields), sizeof fields), ...);
    return bytes;
}

std::string option(Option code, std::string_view value) {
    std::string bytes = bytes_of(code, static_cast<std::uint16_t>(value.size())).append(value);
    bytes.resize(padded(bytes.size()));
    return bytes;
}

void add_block(std::string& file, Block type, std::string body) {
    body += option(Option::end, {});
    const auto size = static_cast<std::uint32_t>(body.size() + 3 * sizeof(std::uint32_t));
    file += bytes_of(type, size) + body + bytes_of(size);
}

} // namespace

Timestamp Timestamp::from_now(Duration later) {
    const std::uint64_t time =
        (std::chrono::system_clock::now().time_since_epoch() + later) / std::chrono::nanoseconds{1};
    return {static_cast<std::uint32_t>(time >> 32), static_cast<std::uint32_t>(time)};
}

void add_section(std::string& file, std::string_view application) {
    constexpr std::uint32_t byte_order = 0x1a2b'3c4d;
    constexpr std::uint16_t major = 1;
    constexpr std::uint16_t minor = 0;
    constexpr std::int64_t unknown_length = -1;
    add_block(file, Block::section,
              bytes_of(byte_order, major, minor, unknown_length) + option(Option::application, application));
}

void add_interface(std::string& file, std::string_view name, std::string_view description,
                   std::uint32_t snap_length) {
    constexpr std::uint16_t ethernet = 1;
    constexpr std::uint8_t nanoseconds = 9;
    add_block(file, Block::interface,
              bytes_of(ethernet, std::uint16_t{0}, snap_length) + option(Option::name, name) +
                  option(Option::description, description) +
                  option(Option::resolution, bytes_of(nanoseconds)));
}

void add_statistics(std::string& file, std::uint32_t interface, std::uint64_t frames_lost) {
    file += bytes_of(Statistics{.interface = interface, .time = Timestamp::now(), .lost = frames_lost});
}

} // namespace meshtree::dataplane::pcapng
