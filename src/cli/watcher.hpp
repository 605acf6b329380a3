// Looks at a switch again and again, and tells what has happened in between. The switch keeps nothing for it,
// so it costs nothing between looks, and carries on when the switch has restarted.
#pragma once

#include <string>

#include <nlohmann/json.hpp>

namespace meshtree::cli {

class Watcher {
public:
    /// Takes the first look. Throws if there is no answer.
    explicit Watcher(std::string socket);

    /// The lines of `meshtree watch --json`: the events, and then the rates if there was an answer.
    nlohmann::json look();

    /// The latest that the switch gave.
    const nlohmann::json& status() const { return status_; }
    bool answers() const { return answers_; }
    /// The events from before the first look.
    const nlohmann::json& history() const { return history_; }

private:
    nlohmann::json new_events(const nlohmann::json& status);

    std::string socket_;
    nlohmann::json status_;
    nlohmann::json history_;
    std::uint64_t last_event_ = 0;
    bool answers_ = true;
};

} // namespace meshtree::cli
