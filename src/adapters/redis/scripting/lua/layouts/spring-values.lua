-- Reads and writes the few values that scripts need in Spring's encodings. The readers return nil for other input.
--include parts/keys

local jdk = config.spring.jdk
local JDK_MAGIC = '\172\237\0\5'

local function from_hex(hex)
  return (string.gsub(hex, '..', function(pair) return string.char(tonumber(pair, 16)) end))
end

-- In a Java object stream, a boxed number's value is in the last bytes.
local function read_number(value, type, format, size)
  if not value then return nil end
  if not jdk then return tonumber(string.match(value, '^%-?%d+$') or string.match(value, '^%["java%.lang%.%a+",(%-?%d+)%]$') or '') end
  if #value ~= #jdk[type] / 2 + size or string.sub(value, 1, #JDK_MAGIC) ~= JDK_MAGIC then return nil end
  return (struct.unpack(format, string.sub(value, -size)))
end

local function read_long(value) return read_number(value, 'long', '>i8', 8) end
local function read_integer(value) return read_number(value, 'integer', '>i4', 4) end

local function read_boolean(value)
  return value and (jdk and string.sub(value, -1) == '\1' or value == 'true')
end

local function write_long(number) return jdk and from_hex(jdk.long) .. struct.pack('>i8', number) or digits(number) end
local function write_integer(number) return jdk and from_hex(jdk.integer) .. struct.pack('>i4', number) or digits(number) end

-- Use this only for IDs and digests. It assumes that the text is short and needs no escaping.
local function write_text(text)
  return jdk and JDK_MAGIC .. 't' .. struct.pack('>I2', #text) .. text or '"' .. text .. '"'
end
