-- For ArduPilot: repeats edge-dso's texts as the autopilot's own, so that they reach every ground
-- station and the radio's telemetry while the companion's port forwards nothing.
-- Set SCR_ENABLE to 1, copy this to APM/scripts on the SD card, and reboot.

local STATUSTEXT, VISUAL_INERTIAL_ODOMETRY = 253, 197
local PERIOD_MS, QUEUE = 100, 4
-- Places in a mavlink_message_t, which the script is given as bytes.
local LENGTH, COMPONENT, PAYLOAD = 4, 9, 13

mavlink:init(QUEUE, QUEUE)
mavlink:register_rx_msgid(STATUSTEXT)

local function relay()
  local message = mavlink:receive_chan()
  if message and message:byte(COMPONENT) == VISUAL_INERTIAL_ODOMETRY then
    local text = message:sub(PAYLOAD + 1, PAYLOAD + message:byte(LENGTH) - 1)
    gcs:send_text(message:byte(PAYLOAD), text)
  end
  return relay, PERIOD_MS
end

return relay()
