// A lab's switches as processes. They are children of the supervisor, so their ids cannot be reused behind
// its back, and they die when it does.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "lab/switches.hpp"

namespace meshtree::lab {

class Daemons final : public Switches {
public:
    using Command = std::function<std::vector<std::string>(std::size_t node)>;

    /// Starts those of `nodes`, and does not wait for them.
    Daemons(const Site& site, const Nodes& nodes, Command command);
    Daemons(const Daemons&) = delete;
    Daemons& operator=(const Daemons&) = delete;
    /// Asks them to stop, and kills those that take too long.
    ~Daemons() override;

    void act(std::size_t node, Action action) override;
    const std::vector<SwitchStatus>& status() override;

private:
    void start(std::size_t node, int log_mode);
    void update(std::size_t node, int wait_options);

    Site site_;
    Command command_;
    std::vector<SwitchStatus> status_;
};

} // namespace meshtree::lab
