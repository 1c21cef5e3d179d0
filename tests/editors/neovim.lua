-- Run by .ci/editors: a real editor opens a broken model, is told of the mistake, and sees it mended.

---@param line integer
---@param word string
---@return string group The syntax group of the first `word` on a line.
local function group(line, word)
  local column = assert(vim.fn.getline(line):find(word, 1, true), word)
  return vim.fn.synIDattr(vim.fn.synID(line, column, true), "name")
end

local function check_server()
  vim.cmd("edit tests/mistakes/misspelt-name.ctl")
  assert(vim.bo.filetype == "ctl", "the file type is " .. vim.bo.filetype)
  assert(vim.wait(30000, function() return #vim.diagnostic.get(0) > 0 end), "no diagnostic arrived")
  local found = vim.diagnostic.get(0)[1]
  assert(found.code == "unknown-name" and found.lnum == 4 and found.col == 8, vim.inspect(found))
  vim.cmd("%substitute/frction/friction/")
  assert(vim.wait(30000, function() return #vim.diagnostic.get(0) == 0 end), "the diagnostic stayed")
end

local function check_make()
  vim.cmd("silent make!")
  local found = vim.fn.getqflist()[1]
  assert(found.lnum == 5 and found.col == 9 and found.type == "e", vim.inspect(found))

  local path = vim.fn.tempname() .. ".ctl"
  vim.fn.writefile({ "\tconst θ = unknown" }, path)
  vim.cmd("edit! " .. path)
  vim.cmd("silent make")
  assert(vim.fn.getline("."):sub(vim.fn.col(".")) == "unknown", "the cursor is at byte " .. vim.fn.col("."))
end

---@param path string
---@param groups table<string, string> The group of the first place where each word stands.
local function check_highlighting(path, groups)
  vim.cmd("edit! " .. path)
  for word, expected in pairs(groups) do
    vim.fn.cursor(1, 1)
    local actual = group(vim.fn.search([[\C\V]] .. word, "c"), word)
    assert(actual == expected, word .. " is in the group " .. actual)
  end
end

local passed, failure = pcall(function()
  require("ctlc").setup()
  check_server()
  check_make()
  check_highlighting("tests/language/automaton.ctl", {
    ["# Every"] = "ctlComment",
    ["plant {"] = "ctlBlock",
    ["disturbance"] = "ctlDeclaration",
    ["noise"] = "ctlAttribute",
    ["0.25"] = "ctlNumber",
    ["clamp"] = "ctlFunction",
    ["always"] = "ctlTemporal",
    ["accept"] = "ctlStatement",
    ["start ->"] = "",
    ["tau"] = "ctlParameter",
  })
  check_highlighting("tests/language/actuators.ctl", {
    ["sensor gap"] = "ctlDeclaration",
    ["signal slope"] = "ctlDeclaration",
    ["noise 0.01"] = "ctlAttribute",
    ["hidden"] = "ctlAttribute",
    ["delay 3"] = "ctlAttribute",
    ["initially"] = "ctlAttribute",
    ["slew 200"] = "ctlAttribute",
  })
  check_highlighting("tests/language/switches.ctl", { ["interp"] = "ctlFunction", ["integer"] = "ctlAttribute" })
end)
io.stderr:write("\nNeovim: ", passed and "ok" or tostring(failure), "\n")
vim.cmd(passed and "qall!" or "cquit!")
