-- A Wireshark dissector for Meshtree's frames. Copy it to ~/.local/lib/wireshark/plugins/, or pass
-- `-X lua_script:meshtree.lua`. Filters begin with "meshtree.", as in `meshtree.kind == "MTP segment"`.
--
-- A layout is a list of fields in the order of the wire, so each one reads like its table in the manual.

-- luacheck: max line length 115
-- luacheck: read globals Dissector DissectorTable Field Proto ProtoExpert ProtoField base expert
-- luacheck: read globals register_postdissector

local proto = Proto("meshtree", "Meshtree")

local sizes = { uint8 = 1, uint16 = 2, uint32 = 4, uint64 = 8, ether = 6, ipv6 = 16 }
local fields = {}

local function declare(kind, name, title, display, names, mask)
    local id = "meshtree." .. name
    local made = kind:match("^uint") and ProtoField[kind](id, title, display or base.DEC, names, mask)
        or ProtoField[kind](id, title)
    fields[name] = { field = made, size = sizes[kind] }
    proto.fields[#proto.fields + 1] = made
end

for kind, list in pairs({
    string = {
        kind = "Kind", message = "Message", name = "Name", text = "Text", vid = "VID, as ports from the root",
    },
    bytes = { tag = "Tag", cost_runs = "Runs of costs" },
    ipv6 = { address = "Address" },
    ether = {
        bridge = "Switch", root = "Root", origin = "Origin", owner = "Owner", host = "Host", from = "From switch",
        neighbour = "Neighbour on the tree", designated = "Designated bridge", source = "Source host",
        leaving = "Switch that is leaving",
    },
    uint8 = {
        version = "Version", port = "Port", stream = "Stream", slot = "Slot", hops = "Hops", level = "Level",
        role = "Role", port_priority = "Port priority", remaining_hops = "Remaining hops", part = "Part",
        parts = "Parts", hop = "Hop", suspicions = "Suspicions", suspicions_heard = "Heard suspicions",
    },
    uint16 = {
        length = "Length", priority = "Priority", link_cost = "Link cost", link_epoch = "Link epoch", mtu = "MTU",
        fast_interval = "Fast interval in microseconds",
    },
    uint32 = {
        lull = "Hold in microseconds",
        interval = "Interval in microseconds", sequence = "Sequence", acknowledged = "Acknowledged",
        round = "Round", heard_round = "Heard round", cost = "Root path cost", changes = "Topology changes",
        message_age = "Message age in microseconds", max_age = "Max age in microseconds",
        forward_delay = "Forward delay in microseconds", milliseconds = "Milliseconds", request = "Request",
    },
    uint64 = { stamp = "Stamp", epoch = "Epoch", serial = "Sequence", counter = "Counter", record = "Record" },
}) do
    for name, title in pairs(list) do
        declare(kind, name, title)
    end
end
for kind, list in pairs({
    uint8 = { flags = "Flags", marks = "Marks" },
    uint16 = { port_id = "Port identifier", wide_flags = "Flags", key = "Key" },
    uint32 = {
        incarnation = "Incarnation", session = "Session", heard = "Heard session", capabilities = "Capabilities",
    },
    uint64 = { sender = "Sender", subject = "Subject", nonce = "Nonce", call = "Call" },
}) do
    for name, title in pairs(list) do
        declare(kind, name, title, base.HEX)
    end
end
declare("uint16", "vlan", "VLAN", base.DEC, nil, 0x0fff)

local malformed = ProtoExpert.new("meshtree.malformed", "Cut short", expert.group.MALFORMED,
    expert.severity.ERROR)
local unknown = ProtoExpert.new("meshtree.unknown", "Of a version or type that this dissector does not know",
    expert.group.UNDECODED, expert.severity.WARN)
proto.experts = { malformed, unknown }

-- A cursor over part of a frame, which adds what it reads to a tree.
local Reader = {}
Reader.__index = Reader

local function reader(tvb, tree, at, stop)
    return setmetatable({ tvb = tvb, tree = tree, at = at, stop = stop }, Reader)
end

function Reader:more()
    return self.at < self.stop
end

function Reader:take(size)
    if self.at + size > self.stop then
        error(malformed)
    end
    self.at = self.at + size
    return self.tvb(self.at - size, size)
end

function Reader:add(name, size)
    local range = self:take(size or fields[name].size)
    self.tree:add(fields[name].field, range)
    return range
end

function Reader:number(name)
    return self:add(name):uint()
end

-- A layout is a function, or the names of its fields.
function Reader:read(layout)
    if type(layout) == "function" then
        return layout(self)
    end
    for name in layout:gmatch("%S+") do
        self:add(name)
    end
end

-- The next `size` bytes, under a heading of their own.
function Reader:part(title, size, layout)
    local start = self.at
    local tree = self.tree:add(fields.message.field, self:take(size), title)
    reader(self.tvb, tree, start, self.at):read(layout)
end

function Reader:repeated(count, title, size, layout)
    for _ = 1, count do
        self:part(title, size, layout)
    end
end

-- For the Info column: the messages of the frame in hand, in order, and how many there are of each.
local titles, counts

local function note(title)
    if not counts[title] then
        titles[#titles + 1] = title
    end
    counts[title] = (counts[title] or 0) + 1
end

local function summary(kind)
    for place, title in ipairs(titles) do
        titles[place] = counts[title] > 1 and title .. " x" .. counts[title] or title
    end
    return #titles > 0 and kind .. ": " .. table.concat(titles, ", ") or kind
end

-- Types and lengths. `kinds` has a title and a layout for each type.
function Reader:messages(kinds, length_size)
    while self:more() do
        local title, layout = table.unpack(kinds[self:take(1):uint()] or { "Unknown", "" })
        note(title)
        self:part(title, self:take(length_size):uint(), layout)
    end
end

local link = "from port link_epoch"
local segment_header = "session heard stream sequence acknowledged"

local function offer(r)
    r:add("slot")
    if r:more() then
        r:read("priority root")
        r:repeated(r:number("hops"), "Hop", 11, link .. " link_cost")
    end
end

local function withdrawal(r)
    r:read(link)
    if r:more() then
        r:add("flags")
    end
end

local function switch_record(r)
    r:read("origin stamp incarnation")
    r:add("name", r:take(1):uint())
    for _ = 1, r:take(1):uint() do
        r:add("neighbour")
    end
    for _ = 1, r:take(1):uint() do
        r:read("priority root")
        local range, ports = r:take(r:number("hops")), {}
        for place = 1, range:len() do
            ports[place] = range(place - 1, 1):uint()
        end
        r.tree:add(fields.vid.field, range, table.concat(ports, "."))
        r:add("cost_runs", 3 * r:take(1):uint())
    end
end

local function vum(r)
    r:add("owner")
    while r:more() do
        r:part(r.tvb(r.at, 1):bitfield(0) == 1 and "Removal" or "Claim", 16, "vlan host stamp")
    end
end

local mtp_messages = {
    { "Offer", offer }, { "Withdrawal", withdrawal }, { "Join", "round heard_round flags" },
    { "Switch record", switch_record }, { "VUM", vum }, { "VSAT request", "" },
}

local fastpath_messages = {
    { "Tree position", "priority root cost level port_id role flags milliseconds epoch" },
    { "Presence", "bridge epoch" },
    { "Host notice", "vlan host" },
    { "Tree request", "root epoch milliseconds" },
    { "Tree confirm", "root epoch flags" },
    { "Beacon", "root" },
    { "Path request", "bridge request vlan host" },
    { "Path reply", "bridge request vlan host" },
    { "Path reject", "vlan host source" },
}

-- A body that has its length ahead of it.
local function sized(layout, kinds, length_size)
    return function(r)
        local length = r:number("length")
        r:take(length)
        local body = reader(r.tvb, r.tree, r.at - length, r.at)
        body:read(layout)
        if kinds then
            body:messages(kinds, length_size)
        end
    end
end

local seal_size = 34

-- Release 0.1.0 sends no tail. AMSTP's Hello has no length, so a seal may follow in its place.
local function hello(layout)
    return function(r)
        r:read(layout)
        if r.stop - r.at >= 6 and r.stop - r.at ~= seal_size then
            r:add("mtu")
            if r:add("capabilities"):bitfield(29) == 1 then
                r:read("fast_interval suspicions suspicions_heard")
            end
        end
    end
end

local function probe(r)
    r:read("flags priority bridge port_id")
    r:add("name", r:take(1):uint())
end

local function advert(r)
    local has_uplink = r:add("flags"):bitfield(5) == 1
    r:read("origin serial changes")
    if has_uplink then
        r:part("Uplink", 44, "priority root cost priority designated port_id priority bridge port_id "
            .. "message_age max_age forward_delay")
    end
end

local function amstp_segment(r)
    r:read("session heard sequence acknowledged")
    local marks = r:add("marks")
    r:add("remaining_hops")
    sized(function(body)
        local function name(of)
            if of:bitfield(3) == 1 then
                body:add("name", body:take(1):uint())
            end
        end
        if marks:bitfield(0) == 1 then
            note("AM-record")
        end
        name(marks)
        while body:more() do
            note("AM-record")
            body:part("AM-record", 16, "flags marks priority root cost port_priority remaining_hops")
            name(body.tvb(body.at - 15, 1))
        end
    end)(r)
end

local function records(r)
    while r:more() do
        r:read("origin")
        local id = r:add("record"):uint64():tonumber()
        note(id == 0 and "Switch" or id < 256 and "Port" or "Event")
        r:add("serial")
        r:add("text", r:number("length"))
    end
end

local function query(r)
    r:add("request")
    sized(function(body)
        body:read("bridge part parts hop")
        for _ = 1, body:number("hops") do
            body:add("port")
        end
        body:add("text", body.stop - body.at)
    end)(r)
end

local function update(r)
    r:add("incarnation")
    sized(records)(r)
end

local registrar = {}
for place, title in ipairs({ "registration", "withdrawal", "query", "answer", "miss", "verify", "moved" }) do
    registrar[place - 1] = { "Registrar " .. title, "wide_flags vlan address host bridge request milliseconds" }
end
registrar[128] = { "Relayed challenge", "subject nonce" }
registrar[129] = { "Relayed challenge answer", "subject nonce" }

local amstp = { [0] = { "AMSTP Hello", hello("session heard interval") }, { "AMSTP segment", amstp_segment } }

-- By destination address, and then by type.
local frames = {
    ["034d54500000"] = {
        { "MTP Hello", sized(hello("priority bridge port link_cost incarnation session heard interval stamp")) },
        { "MTP segment", sized(segment_header, mtp_messages, 2) },
    },
    ["034d54500001"] = { { "Probe", probe }, { "Advert", advert } },
    ["0180c200000e"] = { { "Proof", probe }, [3] = { "Hold request", "call lull leaving" } },
    ["034d54500003"] = registrar,
    ["034d54500004"] = {
        { "Fast path Hello", sized(hello("priority bridge port session heard interval")) },
        { "Fast path segment", sized(segment_header, fastpath_messages, 1) },
    },
    ["034d54500005"] = { { "Challenge", "subject nonce" }, { "Challenge answer", "subject nonce" } },
    ["034d54500006"] = {
        { "Link-state update", update }, { "Link-state acknowledgement", update }, { "Query", query },
        { "Query reply", query },
    },
}

-- `padded` is where the padding of a short frame ends.
local function dissect(tvb, pinfo, root, kinds, at, padded)
    local r = reader(tvb, root:add(proto, tvb(at)), at, tvb:len())
    pinfo.cols.protocol = "Meshtree"
    local ok, fault = pcall(function()
        local kind = r:number("version") == 1 and kinds[r:take(1):uint()] or error(unknown)
        r.tree:add(fields.kind.field, tvb(r.at - 1, 1), kind[1])
        pinfo.cols.info = kind[1]
        titles, counts = {}, {}
        r:read(kind[2])
        pinfo.cols.info = summary(kind[1])
        r.at = math.max(r.at, padded)
        if r.stop - r.at == seal_size then
            r:part("Seal", seal_size, function(seal)
                seal:read("sender counter key")
                seal:add("tag", 16)
            end)
        end
    end)
    if not ok then
        r.tree:add_proto_expert_info(type(fault) == "string" and malformed or fault)
    end
end

local destinations = Field.new("eth.dst")
local bpdu_type = Field.new("stp.type")
local ethernet = Dissector.get("eth_withoutfcs")

-- Hosts may use the same EtherType, so the address decides.
function proto.dissector(tvb, pinfo, root)
    local all = { destinations() }
    local destination = all[#all].range:bytes():tohex(true)
    if pinfo.match_uint == 0x88b6 then
        local flags = destination == "034d54500102" and tvb:len() >= 2 and 2 or 0
        local tree = root:add(proto, tvb(0, flags))
        tree:add(fields.kind.field, tvb(0, 0), flags > 0 and "Flood tag" or "Encapsulated")
        if flags > 0 then
            tree:add(fields.wide_flags.field, tvb(0, flags))
        end
        return flags + ethernet:call(tvb(flags):tvb(), pinfo, root)
    end
    local kinds = frames[destination]
    if not kinds or tvb:len() == 0 then
        return 0
    end
    dissect(tvb, pinfo, root, kinds, 0, 46)
    return tvb:len()
end

DissectorTable.get("ethertype"):add(0x88b5, proto)
DissectorTable.get("ethertype"):add(0x88b6, proto)

-- AMSTP's part follows an RST BPDU, which Wireshark dissects itself.
local after_bpdu = Proto("meshtree_amstp", "Meshtree AMSTP")

function after_bpdu.dissector(tvb, pinfo, root)
    local found = bpdu_type()
    local at = found and found.offset + 33
    if at and tvb:len() > at + 4 and tvb(at, 4):raw() == "AMST" then
        dissect(tvb, pinfo, root, amstp, at + 4, 60)
    end
end

register_postdissector(after_bpdu)
