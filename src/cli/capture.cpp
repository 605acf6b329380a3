#include "cli/capture.hpp"

#include <csignal>
#include <cstring>
#include <map>

#include <fcntl.h>
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <pcap/pcap.h>
#include <sys/timerfd.h>

#include "capture/filter.hpp"
#include "capture/pcapng.hpp"
#include "cli/socket_option.hpp"

namespace meshtree::cli {
namespace {

using namespace std::chrono_literals;
namespace pcapng = dataplane::pcapng;

constexpr std::uint32_t whole_frames = 262144;

/// As dataplane::Filter reads it.
std::string compile_filter(const std::string& expression) {
    const std::unique_ptr<pcap_t, void (*)(pcap_t*)> ethernet{pcap_open_dead(DLT_EN10MB, whole_frames),
                                                              pcap_close};
    bpf_program program{};
    if (pcap_compile(ethernet.get(), &program, expression.c_str(), 1, PCAP_NETMASK_UNKNOWN) != 0) {
        throw std::invalid_argument{fmt::format("bad filter '{}' ({}); see 'man pcap-filter'", expression,
                                                pcap_geterr(ethernet.get()))};
    }
    const std::unique_ptr<bpf_program, void (*)(bpf_program*)> owner{&program, pcap_freecode};
    if (program.bf_len > dataplane::Filter::longest) {
        throw std::invalid_argument{
            fmt::format("the filter makes {} instructions, and {} fit; give a simpler one", program.bf_len,
                        dataplane::Filter::longest)};
    }
    std::string text;
    for (const bpf_insn& step : std::span{program.bf_insns, program.bf_len}) {
        text += fmt::format("{} {} {} {} ", step.code, step.jt, step.jf, step.k);
    }
    return text;
}

/// Becomes readable a moment after Ctrl-C, which is time for the frames before that to arrive. A second
/// signal ends the process.
int catch_interruption() {
    static const Descriptor timer{
        checked(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), "cannot make a timer")};
    struct sigaction action{};
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
    action.sa_handler = [](int /*signal*/) {
        constexpr itimerspec moment{.it_value = {.tv_nsec = Duration{100ms}.count()}};
        timerfd_settime(timer.get(), 0, &moment, nullptr);
    };
    sigaction(SIGINT, &action, nullptr);
    sigaction(SIGTERM, &action, nullptr);
    std::signal(SIGPIPE, SIG_IGN);
    return timer.get();
}

/// The file as it is written, and what is in it.
class Output {
public:
    explicit Output(const std::string& path)
        : name_{path == "-" ? "standard output" : path},
          file_{checked(path == "-" ? dup(STDOUT_FILENO)
                                    : open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600),
                        fmt::format("name another --output, as {} cannot be written", name_))} {}

    /// False if the reader has left.
    bool write(std::string_view blocks) {
        for (std::string_view rest = blocks; !rest.empty();) {
            const ssize_t size = ::write(file_.get(), rest.data(), rest.size());
            if (size < 0 && errno == EPIPE) {
                return false;
            }
            rest.remove_prefix(checked(size, fmt::format("the capture in {} is cut short", name_)));
        }
        count(blocks);
        return true;
    }

    std::string summary() const {
        std::uint64_t lost = 0;
        for (const auto& [interface, frames] : lost_) {
            lost += frames;
        }
        return fmt::format("{} frame{} captured, {} lost{}", frames_, frames_ == 1 ? "" : "s", lost,
                           lost > 0 ? "; try --filter, --snap-length or a faster reader" : "");
    }

private:
    void count(std::string_view blocks) {
        for (pcapng::Statistics block; blocks.size() >= sizeof block;) { // Any block starts like this one.
            std::memcpy(&block, blocks.data(), sizeof block);
            frames_ += block.type == pcapng::Block::packet ? 1 : 0;
            if (block.type == pcapng::Block::statistics) {
                lost_[block.interface] = block.lost;
            }
            blocks.remove_prefix(std::clamp<std::size_t>(block.size, 1, blocks.size()));
        }
    }

    std::string name_;
    Descriptor file_;
    std::uint64_t frames_ = 0;
    std::map<std::uint32_t, std::uint64_t> lost_;
};

} // namespace

int capture(std::span<const std::string> args) {
    std::vector<std::string> ports;
    std::string socket;
    std::string path = "-";
    std::string direction = "both";
    std::string filter;
    std::uint64_t count = 0;
    std::uint32_t snap_length = whole_frames;
    Duration duration{};
    CommandLine line{
        "meshtree capture", "[PORT...] [OPTIONS]",
        "Writes the frames of a running switch's ports as pcapng, until Ctrl-C. A port is a name or\n"
        "a number; none means all. For example: meshtree capture eth1 | tshark -r -"};
    line.positional("PORT", po::value(&ports), -1);
    auto add = line.add();
    add("output", po::value(&path)->value_name("FILE")->default_value(path),
        "where to write; - is standard output");
    add("direction", po::value(&direction)->value_name("WAY")->default_value(direction), "in, out or both");
    add("filter", po::value(&filter)->value_name("EXPRESSION"), "only the frames that match, as for tcpdump");
    add("count", number_value(&count), "stop after this many frames; 0 for no limit");
    add("duration", duration_value(&duration), "stop after this long; 0s for no limit");
    add("snap-length", number_value(&snap_length, 1, whole_frames), "keep this many bytes of each frame");
    add_socket_option(line, socket);
    if (!line.parse(args)) {
        return 0;
    }
    if (path == "-" && isatty(STDOUT_FILENO) != 0) {
        throw std::invalid_argument{
            "pcapng is not for a terminal; give --output FILE, or add '| tshark -r -'"};
    }

    nlohmann::json arguments{{"ports", ports},
                             {"direction", direction},
                             {"count", count},
                             {"duration_ms", std::chrono::ceil<std::chrono::milliseconds>(duration).count()},
                             {"snap_length", snap_length}};
    if (!filter.empty()) {
        arguments["filter"] = compile_filter(filter);
    }
    DaemonCall call{socket, "capture", arguments, DaemonCall::forever};
    std::optional<std::string> blocks = call.chunk();
    Output output{path}; // Only now, so that a refusal leaves an earlier file alone.
    const int interrupted = catch_interruption();
    while (blocks && output.write(*blocks)) {
        blocks = call.chunk(interrupted);
    }
    fmt::print(stderr, "{}\n", output.summary());
    return 0;
}

} // namespace meshtree::cli
