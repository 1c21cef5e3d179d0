" The columns of ctlc count characters, and 'errorformat' knows only bytes and screen cells.
function! ctlc#place_reports(local) abort
  if &filetype !=# 'ctl'
    return
  endif
  let l:reports = a:local ? getloclist(0) : getqflist()
  for l:report in l:reports
    let l:line = get(getbufline(l:report.bufnr, l:report.lnum), 0, '')
    if l:report.valid && l:report.col > 0 && !empty(l:line)
      let l:report.col = len(strcharpart(l:line, 0, l:report.col - 1)) + 1
    endif
  endfor
  if a:local
    call setloclist(0, [], 'r', {'items': l:reports})
  else
    call setqflist([], 'r', {'items': l:reports})
  endif
endfunction
