-- Starts `ctlc lsp` for .ctl buffers, in Neovim 0.7 and later.
local M = {}

---@param options? { path?: string } `path` is the ctlc program, by default the one on the PATH.
---@return nil
function M.setup(options)
  local config = { name = "ctlc", cmd = { options and options.path or "ctlc", "lsp" } }
  ---@type integer?
  local client
  vim.api.nvim_create_autocmd("FileType", {
    group = vim.api.nvim_create_augroup("ctlc", {}),
    pattern = "ctl",
    callback = function(event)
      if vim.lsp.start then
        vim.lsp.start(config)
        return
      end
      -- Neovim 0.7 does not share a server between buffers by itself.
      if not (client and vim.lsp.get_client_by_id(client)) then
        client = vim.lsp.start_client(config)
      end
      if client then
        vim.lsp.buf_attach_client(event.buf, client)
      end
    end,
  })
end

return M
