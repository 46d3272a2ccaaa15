-- For wrk. Posts its first argument with a new number in the place of NUMBER, pausing for its second in milliseconds.
-- The last line printed is: requests a second, the median and the 99th percentile in ms, and the count of errors.
-- luacheck: globals wrk init request delay done

local before, after ---@type string, string
local number = 5000000 ---@type integer

---@param arguments string[]
function init(arguments)
  before, after = arguments[1]:match("^(.*)NUMBER(.*)$")
  local pause = tonumber(arguments[2])
  if pause > 0 then
    delay = function() return pause end
  end
end

---@return string
function request()
  number = number + 1
  local body = before .. number .. after
  return "POST " .. wrk.path .. " HTTP/1.1\r\nHost: localhost\r\nContent-Length: " .. #body .. "\r\n\r\n" .. body
end

---@param summary table
---@param latency table
function done(summary, latency)
  local errors = 0
  for _, count in pairs(summary.errors) do
    errors = errors + count
  end
  local rate = summary.requests / summary.duration * 1e6
  print(string.format("%.1f %.2f %.2f %d", rate, latency:percentile(50) / 1e3, latency:percentile(99) / 1e3, errors))
end
