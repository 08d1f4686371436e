// What workers do atomically, by Redis's clock. Each script touches one key, so that it runs on a cluster, and every key
// that it writes expires. Times are in milliseconds.

/**
 * A pace is one MessagePack value: when the last request started, who holds the next back and until when, the pause,
 * the count of refusals, and the workers that wait, in order, each as its name and its interval.
 */
const PACE = `
local time = redis.call("TIME")
local now = time[1] * 1000 + time[2] / 1000
local stored = redis.call("GET", KEYS[1])
local pace = stored and cmsgpack.unpack(stored)
  or { last = 0, holder = "", heldUntil = 0, pausedUntil = 0, refusals = 0, interval = 0, line = {} }
local function save()
  local keep = math.max(pace.pausedUntil - now, 0) + pace.interval * (#pace.line + 1) + 60000
  redis.call("SET", KEYS[1], cmsgpack.pack(pace), "PX", string.format("%.0f", math.min(keep, 2 ^ 52)))
end
`;

/**
 * Gives { wait, pause, refusals }, the wait in microseconds and 0 for a start. A worker may go after its own interval and
 * those of all before it in the line, who then lose their places: so a near or fast worker cannot starve a far or slow
 * one, and a dead one costs one interval.
 */
export const TAKE_TURN = `${PACE}
local worker, interval, slack, hold = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local pause = math.max(pace.pausedUntil - now, 0)
if interval == 0 then return { math.ceil(pause * 1000), math.ceil(pause), pace.refusals } end

local last = math.max(pace.last, math.min(now, pace.heldUntil))
local place, due = 0, last
repeat
  place = place + 1
  local name, its = string.match(pace.line[place] or worker, "^(%S+) ?(.*)")
  due = math.max(due + (name ~= worker and tonumber(its) or interval), pace.pausedUntil)
until name == worker
pace.interval = math.max(pace.interval, interval)
if now < due then
  pace.line[place] = worker .. " " .. interval
else
  for _ = 1, math.min(place, #pace.line) do table.remove(pace.line, 1) end
  pace.last, pace.holder, pace.heldUntil = math.max(due, now - slack), worker, hold > 0 and now + hold or 0
end
save()
return { math.ceil(math.min(math.max(due - now, 0), 2 ^ 31) * 1000), math.ceil(pause), pace.refusals }
`;

export const MARK_SENT = `${PACE}
pace.last = math.max(pace.last, now)
if pace.holder == ARGV[1] then pace.heldUntil = 0 end
save()
`;

export const PAUSE = `${PACE}
local pause, refusals = tonumber(ARGV[1]), tonumber(ARGV[2])
if now < pace.pausedUntil then refusals = math.max(refusals, pace.refusals) end
pace.pausedUntil, pace.refusals = math.max(pace.pausedUntil, now + pause), refusals
save()
`;

/** Takes a lease that is free, or renews the owner's. Gives 1 if it did. */
export const LEASE = `
local owner = redis.call("GET", KEYS[1])
if owner and owner ~= ARGV[1] then return 0 end
redis.call("SET", KEYS[1], ARGV[1], "PX", ARGV[2])
return 1
`;

export const END_LEASE = `
if redis.call("GET", KEYS[1]) == ARGV[1] then redis.call("DEL", KEYS[1]) end
`;
