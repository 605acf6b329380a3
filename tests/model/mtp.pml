/* MTP's tree agreement, after controlplane/mtp/tree.cpp and agreement.hpp. docs/testing.md says what is left out.
 *
 * The mesh starts settled. Then frames are lost, links fail and switches crash, at any moment, and they may come
 * back at any moment. Each end of a link notices by itself. The links that flood must never hold a cycle; and the
 * switches must stop talking, with one tree of shortest paths in each connected part.
 *
 *   SWITCHES, LINKS   Every connected graph of that size is tried. Switch 0 has the best bridge ID, and 3 the worst.
 *   FAULTS            How many losses, failures and crashes there are, at most.
 *   WITHOUT           0, or the rule of agreement.hpp to leave out: 1, 2 or 3. 4 leaves out all three, and 5 the
 *                     rule that only a child answers a round.
 */

/* A VID is the set of the switches on its path. Its root is the lowest of them, and all links cost the same. */
#define BIT(s) (1 << (s))
#define ROOT(v) (((v) & 1) -> 0 : (((v) & 2) -> 1 : (((v) & 4) -> 2 : 3)))
#define LENGTH(v) (((v) & 1) + ((v) >> 1 & 1) + ((v) >> 2 & 1) + ((v) >> 3))
#define NO_RANK 31
#define RANK(v) ((v) == 0 -> NO_RANK : 4 * ROOT(v) + LENGTH(v))
#define MIN(a, b) ((a) < (b) -> (a) : (b))

#define PORT(a, b) port[4 * (a) + (b)]
#define LINK(a, b) ((a) < (b) -> BIT(4 * (a) + (b)) : BIT(4 * (b) + (a)))

/* A session is LOST once nothing more of it can arrive, until this end notices. */
#define CLOSED 0
#define OPEN 1
#define LOST 2

/* Round numbers grow without end. In place of the round that a Join says it has heard, the model keeps the two
 * things that the parent concludes from it: the best rank that the parent has offered from that round on, and
 * whether the parent has said, in a later round, that it has joined the child. */
typedef Port {
    unsigned session : 2;
    unsigned offer : 4;       /* What the neighbour last offered. */
    bit neighbour_joined;
    unsigned best_offered : 5;
    bit crossed;
    bit unanswered;           /* A round has come since we last sent one. */

    unsigned said_offer : 4;  /* Our last round. */
    bit said_joined;
    bit in_flight;            /* It has yet to arrive. These two travel with it: */
    unsigned sent_best_offered : 5;
    bit sent_crossed;
    bit dropped               /* It must be sent again before it can arrive. */
};

Port port[16];
byte pvid[4];
byte parent[4]; /* Itself, for a root. */
byte faults;
short cables;

mtype = { ARRIVE, DROP, RETRANSMIT, FAIL, NOTICE, RESTORE, CRASH };
hidden mtype event;
hidden int near, far, joined, i, j, k, vid, flooding, busy, no_cycle, right_tree;

#define RULE(n, holds) (WITHOUT == (n) || (WITHOUT == 4 && (n) < 4) || (holds))
#define OPEN_FOR_FLOODS(a, b) (PORT(a, b).session != CLOSED && (parent[a] == (b) || ( \
    RULE(1, PORT(a, b).neighbour_joined) && \
    RULE(2, !PORT(a, b).crossed) && \
    RULE(3, !PORT(a, b).neighbour_joined || RANK(pvid[a]) <= PORT(a, b).best_offered))))
#define FLOODS(a, b) (OPEN_FOR_FLOODS(a, b) && OPEN_FOR_FLOODS(b, a))

inline clear_in_flight(a, b) {
    PORT(a, b).in_flight = false;
    PORT(a, b).sent_best_offered = 0;
    PORT(a, b).sent_crossed = false;
    PORT(a, b).dropped = false
}

inline close(a, b) {
    clear_in_flight(a, b);
    PORT(a, b).session = CLOSED;
    PORT(a, b).offer = 0;
    PORT(a, b).neighbour_joined = false;
    PORT(a, b).best_offered = 0;
    PORT(a, b).crossed = false;
    PORT(a, b).unanswered = false;
    PORT(a, b).said_offer = 0;
    PORT(a, b).said_joined = false
}

/* Tree::write() and Agreement::say(). One round at a time is on its way over a link in each direction. */
inline write(a, b) {
    /* A VID that passes through b is not offered. One whose root is worse than b would never be taken. */
    vid = ((pvid[a] & BIT(b)) || ROOT(pvid[a]) > b -> 0 : pvid[a]);
    if
    :: PORT(a, b).session != CLOSED && !PORT(a, b).in_flight &&
       (vid != PORT(a, b).said_offer || (parent[a] == b) != PORT(a, b).said_joined ||
        (RULE(5, parent[a] == b) && PORT(a, b).unanswered)) ->
        PORT(a, b).said_offer = vid;
        PORT(a, b).said_joined = (parent[a] == b);
        PORT(a, b).unanswered = false;
        PORT(a, b).in_flight = (PORT(a, b).session == OPEN);

        /* Our Join names the last round that we have heard. A later one may be on its way. */
        if
        :: PORT(a, b).in_flight && parent[a] == b ->
            PORT(a, b).sent_best_offered = MIN(RANK(PORT(a, b).offer), RANK(PORT(b, a).said_offer));
            PORT(a, b).sent_crossed = PORT(b, a).in_flight && PORT(b, a).said_joined
        :: else
        fi;
        /* This round is later than any that the neighbour's Joins name. */
        if
        :: PORT(a, b).neighbour_joined ->
            PORT(a, b).best_offered = MIN(PORT(a, b).best_offered, RANK(vid));
            PORT(a, b).crossed = PORT(a, b).crossed || parent[a] == b
        :: else
        fi;
        if
        :: PORT(b, a).in_flight && PORT(b, a).said_joined ->
            PORT(b, a).sent_best_offered = MIN(PORT(b, a).sent_best_offered, RANK(vid));
            PORT(b, a).sent_crossed = PORT(b, a).sent_crossed || parent[a] == b
        :: else
        fi;
        /* Once rule 2 keeps a port closed, rule 3 has no say. To forget its input saves states. */
        PORT(a, b).best_offered = (RULE(2, !PORT(a, b).crossed) -> PORT(a, b).best_offered : 0);
        PORT(a, b).sent_best_offered = (RULE(2, !PORT(a, b).sent_crossed) -> PORT(a, b).sent_best_offered : 0);
        PORT(b, a).sent_best_offered = (RULE(2, !PORT(b, a).sent_crossed) -> PORT(b, a).sent_best_offered : 0)
    :: else
    fi
}

/* Tree::update(): the best VID on offer, however stale, becomes the PVID. */
inline advance(s) {
    pvid[s] = BIT(s);
    parent[s] = s;
    for (k : 0 .. SWITCHES - 1) {
        vid = PORT(s, k).offer | BIT(s);
        if
        :: PORT(s, k).offer != 0 && RANK(vid) < RANK(pvid[s]) ->
            pvid[s] = vid;
            parent[s] = k
        :: else
        fi
    }
    for (k : 0 .. SWITCHES - 1) {
        write(s, k)
    }
}

inline deliver(a, b) {
    PORT(b, a).offer = PORT(a, b).said_offer;
    PORT(b, a).neighbour_joined = PORT(a, b).said_joined;
    PORT(b, a).best_offered = PORT(a, b).sent_best_offered;
    PORT(b, a).crossed = PORT(a, b).sent_crossed;
    PORT(b, a).unanswered = RULE(5, PORT(b, a).said_joined); /* If not, it speaks anyway when it joins. */
    clear_in_flight(a, b);
    advance(b);
    write(a, b)
}

/* A link may stay down for ever, and a switch that stays off is one whose links all do. */
#define MAY_OPEN(a, b) ((cables & LINK(a, b)) && PORT(a, b).session == CLOSED && PORT(b, a).session == CLOSED)

inline open(a, b) {
    PORT(a, b).session = OPEN;
    PORT(b, a).session = OPEN;
    write(a, b);
    write(b, a)
}

inline lose_session(a, b) {
    if
    :: PORT(a, b).session == OPEN ->
        PORT(a, b).session = LOST;
        clear_in_flight(a, b)
    :: else
    fi
}

/* A link counts even if it has failed, since it may work again before either end has noticed. */
#define FLOODING(a, b) (FLOODS(a, b) -> LINK(a, b) : 0)
#define HOLDS(links) ((flooding & (links)) == (links))
#define TRIANGLE(a, b, c) HOLDS(LINK(a, b) | LINK(b, c) | LINK(c, a))
#define SQUARE(a, b, c, d) HOLDS(LINK(a, b) | LINK(b, c) | LINK(c, d) | LINK(d, a))

inline check_no_cycle() {
    flooding = FLOODING(0, 1) | FLOODING(0, 2) | FLOODING(0, 3) | FLOODING(1, 2) | FLOODING(1, 3) | FLOODING(2, 3);
    no_cycle = !(TRIANGLE(0, 1, 2) || TRIANGLE(0, 1, 3) || TRIANGLE(0, 2, 3) || TRIANGLE(1, 2, 3) ||
                 SQUARE(0, 1, 2, 3) || SQUARE(0, 1, 3, 2) || SQUARE(0, 2, 1, 3));
    assert(no_cycle)
}

/* When nothing is under way, neighbours have one root, each PVID is a shortest path to it, and the links that
 * flood are those to the parents. */
inline check_if_settled() {
    busy = false;
    for (i : 0 .. 15) {
        if
        :: port[i].in_flight || port[i].session == LOST -> busy = true; break
        :: else
        fi
    }
    for (i : 0 .. (busy -> -1 : SWITCHES - 1)) {
        for (j : 0 .. SWITCHES - 1) {
            right_tree = PORT(i, j).session == CLOSED ||
                (ROOT(pvid[i]) == ROOT(pvid[j]) && LENGTH(pvid[i]) <= LENGTH(pvid[j]) + 1 &&
                 (parent[i] != j || pvid[i] == (pvid[j] | BIT(i))) &&
                 ((flooding & LINK(i, j)) != 0) == (parent[i] == j || parent[j] == i));
            assert(right_tree)
        }
    }
}

inline crash(s) {
    pvid[s] = BIT(s);
    parent[s] = s;
    for (k : 0 .. SWITCHES - 1) {
        close(s, k);
        lose_session(k, s)
    }
}

inline cable(a, b) {
    if
    :: b < SWITCHES -> cables = cables | LINK(a, b)
    :: true
    fi
}

/* Leaves in `k` how many links there are, and in `joined` the switches that are connected to switch 0. */
inline survey() {
    k = 0;
    joined = BIT(0);
    for (i : 0 .. 15) {
        k = k + (cables >> i & 1);
        for (j : 0 .. 15) {
            joined = joined | ((cables & LINK(j / 4, j % 4)) && (joined & BIT(j / 4)) -> BIT(j % 4) : 0)
        }
    }
}

inline start_up() {
    for (i : 0 .. SWITCHES - 1) {
        pvid[i] = BIT(i);
        parent[i] = i
    }
    for (joined : 1 .. 2 * SWITCHES) {
        for (near : 0 .. SWITCHES - 1) {
            for (far : 0 .. SWITCHES - 1) {
                if
                :: near < far && MAY_OPEN(near, far) -> open(near, far)
                :: PORT(near, far).in_flight -> deliver(near, far)
                :: else
                fi
            }
        }
    }
}

inline carry_out() {
    if
    :: event == ARRIVE -> deliver(near, far)
    :: event == DROP -> faults++; PORT(near, far).dropped = true
    :: event == RETRANSMIT -> PORT(near, far).dropped = false
    :: event == FAIL -> faults++; lose_session(near, far); lose_session(far, near)
    :: event == NOTICE -> close(near, far); advance(near)
    :: event == RESTORE -> open(near, far)
    :: event == CRASH -> faults++; crash(near)
    fi;
    /* With four switches, rounds to and from switch 0 take no time, which saves most states and hides no cycle.
     * It sends one round a session, and to delay that is to open the session later. What it hears only opens or
     * closes its own end, and with no delay that is open whenever the far end is. */
    for (far : 1 .. (SWITCHES == 4 -> 3 : 0)) {
        if
        :: PORT(0, far).in_flight -> deliver(0, far)
        :: else
        fi;
        if
        :: PORT(far, 0).in_flight -> deliver(far, 0)
        :: else
        fi
    }
}

#define EVENT(name, a, b, possible) :: d_step { possible -> event = name; near = a; far = b }

#define PORT_EVENTS(a, b) \
    EVENT(ARRIVE, a, b, PORT(a, b).in_flight && !PORT(a, b).dropped) \
    EVENT(DROP, a, b, faults < FAULTS && PORT(a, b).in_flight && !PORT(a, b).dropped) \
    EVENT(RETRANSMIT, a, b, PORT(a, b).dropped) \
    EVENT(NOTICE, a, b, PORT(a, b).session == LOST)

#define LINK_EVENTS(a, b) \
    PORT_EVENTS(a, b) \
    PORT_EVENTS(b, a) \
    EVENT(FAIL, a, b, faults < FAULTS && PORT(a, b).session == OPEN) \
    EVENT(RESTORE, a, b, MAY_OPEN(a, b))

#define SWITCH_EVENTS(s) EVENT(CRASH, s, s, faults < FAULTS && s < SWITCHES)

active proctype mesh() {
    atomic {
        cable(0, 1); cable(0, 2); cable(0, 3); cable(1, 2); cable(1, 3); cable(2, 3);
        d_step { survey(); skip }
        if
        :: k == LINKS && joined == BIT(SWITCHES) - 1 ->
            d_step { c_code { printf("graph %x\n", now.cables); }; start_up(); check_no_cycle(); check_if_settled(); skip }
        :: else -> goto done
        fi
    }
    /* Faults are counted, so a run that passes here for ever is one in which the switches never stop talking. */
accept:
end:
    do
    :: atomic {
        if
        LINK_EVENTS(0, 1) LINK_EVENTS(0, 2) LINK_EVENTS(0, 3) LINK_EVENTS(1, 2) LINK_EVENTS(1, 3) LINK_EVENTS(2, 3)
        SWITCH_EVENTS(0) SWITCH_EVENTS(1) SWITCH_EVENTS(2) SWITCH_EVENTS(3)
        fi;
        d_step { carry_out(); check_no_cycle(); check_if_settled(); skip }
    }
    od;
done:
    skip
}
