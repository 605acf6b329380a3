// A broadcast reaches every branch, and with Fast path nearly every link. The copy that counts is the first
// that a switch takes in, so each frame is traced back by those from the far host's switch.
#include "failover/path.hpp"

#include <map>

#include "failover/wiretap.hpp"
#include "lab/survey.hpp"

namespace meshtree::failover {

Path::Path(const lab::Lab& lab, Pair pair, std::uint32_t run, Duration time)
    : topology_{lab.layout().plan.topology} {
    const lab::Survey survey{lab};
    Wiretap wiretap{lab, run};
    wiretap.listen(time);

    using FirstCopies = std::map<std::size_t, const Sighting*>; // By the switch that they came to.
    std::map<std::pair<Stream, std::uint64_t>, FirstCopies> frames;
    for (const Sighting& seen : wiretap.sightings()) {
        if (survey.port(seen.to).forwards) {
            frames[{seen.label.stream, seen.label.number}].try_emplace(seen.to.node, &seen);
        }
    }
    for (auto& [frame, copies] : frames) {
        const Stream stream = frame.first;
        std::set<std::pair<lab::Relay, Traffic>> way;
        std::size_t node = pair.at(1 - stream.from);
        while (node != pair.at(stream.from) && copies.contains(node)) {
            const Sighting& seen = *copies.extract(node).mapped();
            way.insert({{seen.link, seen.from.node == topology_.links[seen.link].a}, stream.traffic});
            node = seen.from.node;
        }
        if (node == pair.at(stream.from)) { // Or else it was under way as the listening began.
            taken_.merge(way);
        }
    }
}

bool Path::crosses(Target target, Traffic traffic) const {
    for (std::size_t link = 0; link < topology_.links.size(); ++link) {
        const topology::Link& ends = topology_.links[link];
        const bool touches = target.kind == Target::Kind::link
                                 ? link == target.index
                                 : ends.a == target.index || ends.b == target.index;
        if (touches &&
            (crosses(lab::Relay{link, true}, traffic) || crosses(lab::Relay{link, false}, traffic))) {
            return true;
        }
    }
    return target.kind == Target::Kind::nothing;
}

} // namespace meshtree::failover
