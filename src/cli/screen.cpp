#include "cli/screen.hpp"

#include <array>
#include <csignal>
#include <cstdlib>
#include <sstream>
#include <vector>

#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>

namespace meshtree::cli {
namespace {

// The alternate screen, with no cursor and no wrapping of lines; and back.
constexpr std::string_view begin_drawing = "\033[?1049h\033[?25l\033[?7l";
constexpr std::string_view end_drawing = "\033[?7h\033[?25h\033[?1049l";

void put(std::string_view text) {
    std::fwrite(text.data(), 1, text.size(), stdout);
    std::fflush(stdout);
}

winsize window() {
    constexpr winsize usual{.ws_row = 24, .ws_col = 80};
    winsize size{};
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0 && size.ws_col > 0 ? size : usual;
}

/// A line that is too long ends in '>', so that half a number is not taken for the whole.
std::string cut(const std::string& line, std::size_t columns) {
    std::vector<std::size_t> starts; // Of its characters.
    for (std::size_t at = 0; at < line.size(); ++at) {
        if ((line[at] & 0xc0) != 0x80) {
            starts.push_back(at);
        }
    }
    return starts.size() > columns ? line.substr(0, starts[columns - 1]) + '>' : line;
}

Descriptor catch_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int signal : {SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP, SIGWINCH}) {
        struct sigaction before{};
        if (sigaction(signal, nullptr, &before) == 0 && before.sa_handler != SIG_IGN) { // As under nohup.
            sigaddset(&signals, signal);
        }
    }
    sigprocmask(SIG_BLOCK, &signals, nullptr);
    return Descriptor{checked(signalfd(-1, &signals, SFD_CLOEXEC), "cannot catch signals")};
}

} // namespace

bool Screen::is_possible() {
    const char* const kind = std::getenv("TERM");
    return isatty(STDOUT_FILENO) != 0 && kind != nullptr && std::string_view{kind} != "dumb";
}

Screen::Screen(bool take_over) : taken_{take_over}, signals_{take_over ? catch_signals() : Descriptor{}} {
    enter();
}

Screen::~Screen() {
    leave();
}

void Screen::enter() {
    if (!taken_) {
        return;
    }
    if (termios settings{}; tcgetattr(STDIN_FILENO, &settings) == 0) {
        keyboard_ = settings;
        settings.c_lflag &= ~tcflag_t{ICANON | ECHO};
        tcsetattr(STDIN_FILENO, TCSANOW, &settings);
    }
    put(begin_drawing);
}

void Screen::leave() {
    if (keyboard_) {
        tcsetattr(STDIN_FILENO, TCSANOW, &*keyboard_);
    }
    put(taken_ ? end_drawing : "");
}

std::size_t Screen::rows() {
    return window().ws_row;
}

void Screen::show(std::string text) {
    text_ = std::move(text);
    paint();
}

void Screen::paint() const {
    std::istringstream lines{text_};
    std::string drawing;
    const winsize size = window();
    for (std::size_t row = 1; row <= size.ws_row; ++row) {
        std::string line;
        std::getline(lines, line);
        drawing += fmt::format("\033[{}H\033[K{}", row, cut(line, size.ws_col));
    }
    put(drawing);
}

bool Screen::wait_until(Instant deadline) {
    using namespace std::chrono;
    for (;;) {
        const auto left = ceil<milliseconds>(deadline - steady_clock::now()).count();
        std::array waits{pollfd{signals_.get(), POLLIN}, pollfd{keyboard_ ? STDIN_FILENO : -1, POLLIN}};
        if (poll(waits.data(), waits.size(), static_cast<int>(std::max<std::int64_t>(left, 0))) == 0) {
            return true;
        }
        char key = 0;
        if ((waits[0].revents != 0 && !on_signal()) ||
            (waits[1].revents != 0 && (read(STDIN_FILENO, &key, 1) != 1 || key == 'q'))) {
            return false;
        }
    }
}

bool Screen::on_signal() {
    signalfd_siginfo signal{};
    checked(read(signals_.get(), &signal, sizeof signal), "cannot read a signal");
    if (signal.ssi_signo == SIGTSTP) {
        leave();
        raise(SIGSTOP);
        enter();
    }
    paint();
    return signal.ssi_signo == SIGTSTP || signal.ssi_signo == SIGWINCH;
}

} // namespace meshtree::cli
