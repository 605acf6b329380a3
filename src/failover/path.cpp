// A broadcast reaches every branch, so each stream is traced back from the far host's switch. With Fast path
// it may reach a switch by several links, and the cables do not show which copy is taken: the trace ends
// there.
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

    using Inlets = std::map<lab::Relay, std::size_t>; // Each with the switch at its far end.
    std::map<Stream, std::map<std::size_t, Inlets>> streams;
    for (const Sighting& seen : wiretap.sightings()) {
        if (survey.port(seen.to).forwards) {
            const lab::Relay relay{seen.link, seen.from.node == topology_.links[seen.link].a};
            streams[seen.label.stream][seen.to.node][relay] = seen.from.node;
        }
    }
    for (auto& [stream, inlets] : streams) {
        for (std::size_t node = pair.at(1 - stream.from);
             node != pair.at(stream.from) && inlets[node].size() == 1;) {
            const auto inlet = inlets[node].extract(inlets[node].begin());
            taken_.insert({inlet.key(), stream.traffic});
            node = inlet.mapped();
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
