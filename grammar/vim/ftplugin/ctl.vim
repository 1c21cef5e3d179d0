if exists('b:did_ftplugin')
  finish
endif
let b:did_ftplugin = 1

setlocal comments=:# commentstring=#\ %s expandtab shiftwidth=2
setlocal makeprg=ctlc\ check\ --short\ %:S
setlocal errorformat=%f:%l:%c:\ %trror:\ %m,%f:%l:%c:\ %tarning:\ %m,%f:\ %trror:\ %m

augroup ctlc_quickfix
  autocmd!
  autocmd QuickFixCmdPost make,lmake call ctlc#place_reports(expand('<amatch>') ==# 'lmake')
augroup END

let b:undo_ftplugin = 'setlocal comments< commentstring< expandtab< shiftwidth< makeprg< errorformat<'
