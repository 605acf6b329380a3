#include "sim/engine/forks.hpp"

#include <array>
#include <csignal>
#include <deque>
#include <stdexcept>

#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "meshtree/descriptor.hpp"

namespace meshtree::sim {
namespace {

class Child {
public:
    explicit Child(const std::function<std::string()>& work) {
        std::array<int, 2> ends{};
        checked(pipe(ends.data()), "cannot make a pipe for a trial");
        output_ = Descriptor{ends[0]};
        const Descriptor input{ends[1]};
        pid_ = checked(fork(), "cannot start a trial");
        if (pid_ == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            _exit(run(work, input.get()));
        }
    }
    Child(const Child&) = delete;
    Child& operator=(const Child&) = delete;
    ~Child() {
        if (pid_ > 0) {
            kill(pid_, SIGKILL);
            waitpid(pid_, nullptr, 0);
        }
    }

    std::string result() {
        std::string text;
        std::array<char, 4096> buffer{};
        for (ssize_t count = 0; (count = read(output_.get(), buffer.data(), buffer.size())) > 0;) {
            text.append(buffer.data(), static_cast<std::size_t>(count));
        }
        int status = 0;
        waitpid(std::exchange(pid_, 0), &status, 0);
        if (WIFSIGNALED(status)) {
            throw std::runtime_error{fmt::format(
                "a trial was ended by signal {}; if memory ran out, use --jobs 1", WTERMSIG(status))};
        }
        if (WEXITSTATUS(status) != 0) {
            throw std::runtime_error{text};
        }
        return text;
    }

private:
    static int run(const std::function<std::string()>& work, int output) {
        std::string text;
        int status = 0;
        try {
            text = work();
        } catch (const std::exception& error) {
            text = error.what();
            status = 1;
        }
        return write(output, text.data(), text.size()) == std::ssize(text) ? status : 1;
    }

    Descriptor output_;
    pid_t pid_ = 0;
};

} // namespace

void run_forked(std::size_t count, unsigned jobs, const std::function<std::string(std::size_t)>& trial,
                const std::function<void(std::size_t, const std::string&)>& collect) {
    std::deque<Child> children;
    for (std::size_t done = 0; done < count; ++done) {
        while (children.size() < jobs && done + children.size() < count) {
            children.emplace_back([&trial, i = done + children.size()] { return trial(i); });
        }
        collect(done, children.front().result());
        children.pop_front();
    }
}

} // namespace meshtree::sim
