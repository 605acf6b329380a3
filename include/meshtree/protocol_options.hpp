// The options that belong to single protocols. Each keeps its own in a structure, which is found by its type.
#pragma once

#include <any>
#include <map>
#include <typeindex>

namespace meshtree {

class ProtocolOptions {
public:
    template <typename Config>
    static ProtocolOptions of(const Config& config) {
        ProtocolOptions options;
        options.get<Config>() = config;
        return options;
    }

    /// With its defaults, until it is changed. The reference lasts as long as this does.
    template <typename Config>
    Config& get() {
        return std::any_cast<Config&>(configs_.try_emplace(typeid(Config), Config{}).first->second);
    }

    template <typename Config>
    Config get() const {
        const auto found = configs_.find(typeid(Config));
        return found != configs_.end() ? std::any_cast<Config>(found->second) : Config{};
    }

private:
    std::map<std::type_index, std::any> configs_;
};

} // namespace meshtree
