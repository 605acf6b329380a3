// Waiting between two looks at a switch, and the terminal's whole screen if there is one. Signals are read
// from a descriptor, so the terminal is always left as it was found.
#pragma once

#include <optional>
#include <string>

#include <termios.h>

#include "meshtree/descriptor.hpp"
#include "meshtree/time.hpp"

namespace meshtree::cli {

class Screen {
public:
    /// Whether the standard output is a terminal that can be drawn on.
    static bool is_possible();

    /// Unless it is to `take_over`, it leaves the terminal alone and only waits.
    explicit Screen(bool take_over);
    Screen(const Screen&) = delete;
    Screen& operator=(const Screen&) = delete;
    ~Screen();

    static std::size_t rows();
    /// Lines are cut at the edges.
    void show(std::string text);
    /// False if the user wants to end.
    bool wait_until(Instant deadline);

private:
    void enter();
    void leave();
    void paint() const;
    bool on_signal();

    bool taken_;
    Descriptor signals_;
    std::optional<termios> keyboard_; ///< Its settings before.
    std::string text_;
};

} // namespace meshtree::cli
