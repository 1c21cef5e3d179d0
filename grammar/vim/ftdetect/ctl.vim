" Vim's own guess for *.ctl is Visual Basic, so this sets the type outright.
" vint: -ProhibitAutocmdWithNoGroup
autocmd BufNewFile,BufRead *.ctl set filetype=ctl
