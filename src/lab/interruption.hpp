// Ctrl-C as an exception. A lab goes down with its starter anyway; this makes it go before the prompt is
// back.
#pragma once

namespace meshtree::lab {

/// While it lives, SIGINT, SIGTERM and SIGHUP are held back. At its end, one that came ends the process.
class Interruption {
public:
    Interruption();
    Interruption(const Interruption&) = delete;
    Interruption& operator=(const Interruption&) = delete;
    ~Interruption();

    static bool came();
    /// Throws if one has come.
    static void check();
};

} // namespace meshtree::lab
