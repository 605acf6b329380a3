// Scripts: a network, what happens to it, and what to show. docs/simulator.md lists the commands.
//
// A transcript is the script with each command's output beneath it, behind "| ". Such lines are passed over
// on reading, so a transcript is itself a script, and a test is a transcript that must come out unchanged.
#pragma once

#include "sim/checks/simulation.hpp"
#include "sim/script/streams.hpp"

namespace meshtree::sim {

class Script final : Observer {
public:
    explicit Script(Parameters parameters = {}) : parameters_{std::move(parameters)} {}

    /// Carries out one line. Throws std::invalid_argument if it makes no sense.
    void run_line(const std::string& line);
    /// Errors name the line.
    void run(const std::string& text);

    const std::string& transcript() const { return transcript_; }
    /// The first thing that a check found wrong, or nothing.
    const std::string& fault() const { return fault_; }

    /// Starts the switches, if no command has yet.
    Simulation& simulation();

    // For commands.
    Network& network() { return simulation().network(); }
    /// Throws once the switches have started.
    Parameters& parameters();
    /// Throws unless it is.
    NodeIndex running_switch(const std::string& name);
    /// A host, "everyone", "group" or "stranger".
    HostIndex destination(const std::string& name);
    void print(const std::string& lines);
    void fail(const std::string& fault);

private:
    /// Those that every protocol has.
    static std::span<const ScriptCommand> commands();

    const ScriptCommand& find_command(const std::string& name) const;
    void on_turn(const Turn& turn) override;

    void require_unstarted() const;
    void set(Words words);
    void set_fault(Words words, Network::Fault fault);
    void set_state(Words words, Network::State state);
    End sending_end(Words words);
    void run_for(Duration time);
    void settle(Words words);
    void add_legacy(Words words);
    void print_excuses();
    Streams& streams() { return streams_ ? *streams_ : streams_.emplace(network()); }

    Parameters parameters_;
    std::optional<topology::Topology> topology_;
    std::unique_ptr<Simulation> simulation_;
    std::optional<Streams> streams_; // From the first that is started.
    Random random_{0};
    Duration traffic_{};
    bool logging_ = false;
    Instant log_start_{};
    std::string transcript_;
    std::string fault_;
    std::size_t printed_excuses_ = 0;
    std::vector<std::size_t> open_loops_; // Those of them that had not ended.
};

} // namespace meshtree::sim
